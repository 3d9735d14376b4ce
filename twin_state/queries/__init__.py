"""Read-only views of a twin, for the HTTP routes."""
