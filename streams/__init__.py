"""Runs twins live, on a real clock."""
