"""The options of a search, visitors written in Python, and pictures of a search."""
