"""The HTTP service: the server with its API and page, and the client that `connect` returns."""
