"""The demo: a simulated factory runs through the real service."""
