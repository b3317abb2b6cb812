"""The `Database` that is behind a server. It needs none of the server's packages."""
