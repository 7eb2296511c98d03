"""A file as text: its lines, numbers, headings and names."""
