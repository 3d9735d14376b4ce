"""The HTTP service: its tokens, its routes, and the server around a runner.

The name and the docstring of each route are published in /openapi.json.
"""
