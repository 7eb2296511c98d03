"""Unsplittable multicommodity flow."""
