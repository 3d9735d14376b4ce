"""Turns users' files into plants and events: plant files, workbooks, MES exports and event tables."""
