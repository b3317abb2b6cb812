"""Long jobs that compute keys again from the stored originals: index, retry, verify, upgrade."""
