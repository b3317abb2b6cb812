"""The ingest: from files and items, through the workers, into a database."""
