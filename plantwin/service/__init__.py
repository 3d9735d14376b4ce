"""The HTTP service: tokens, routes and the server around the embedded runner."""
