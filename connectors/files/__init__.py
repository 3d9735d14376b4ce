"""Reads and writes files as people save them: text, YAML, TOML, CSV and Excel."""
