"""Reads tables as people save them: their rows, their columns, and the numbers and dates in their cells."""
