"""Prepares a problem for search, and times an earlier plan again on today's facts."""
