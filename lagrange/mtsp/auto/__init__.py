"""The default method. plan.py shows it on one page."""
