"""Copying a database: row for row into one that is empty, and record by record into any other."""
