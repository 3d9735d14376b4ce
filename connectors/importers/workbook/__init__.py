"""A plant as a workbook, or a folder of CSV files named like its sheets. docs/workbook.md has the rules."""
