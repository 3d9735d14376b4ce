"""Runs twins live: makes their lines durable, keeps their time and runs their reviews. It decides nothing."""
