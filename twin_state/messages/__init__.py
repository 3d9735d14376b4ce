"""Defines what comes in and goes out: events, journal records and outgoing messages."""
