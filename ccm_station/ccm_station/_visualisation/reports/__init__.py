"""A run as lines of text, pictures and a page."""
