"""Reads a plant from a workbook, or from a folder with a CSV file for each sheet. See docs/workbook.md."""
