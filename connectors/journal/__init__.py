"""Stores the journal in DuckDB, with its SQL views, its backups and the twins' state stores."""
