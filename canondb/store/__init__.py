"""The SQL store: its schema, its two backends, and the local database built on them."""
