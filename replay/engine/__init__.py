"""Reads recorded events or a journal, and runs them through a twin on a virtual clock."""
