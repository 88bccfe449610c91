"""Tables, pages and plots, from plain data."""
