"""Outside systems: the DuckDB journal, files, and the HTTP client."""
