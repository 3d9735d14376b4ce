"""SQL views over the table `journal`. They are plain SQL, so they work in any program that opens the file."""

from hashlib import sha256
from importlib.resources import files

from duckdb import DuckDBPyConnection

#: docs/journal.md describes these. Names that begin with an underscore are their parts, and may change.
VIEWS = (
    "events",
    "progress_reports",
    "outages",
    "material_movements",
    "rejected_events",
    "proposals",
    "releases",
    "released_operations",
    "decisions",
    "records",
)

_SQL = "\n".join(
    (files(__name__) / f"{name}.sql").read_text("utf-8")
    for name in ("spellings", "records", "events", "outages")
)
_EDITION = sha256(_SQL.encode()).hexdigest()


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(_SQL)


def renew(connection: DuckDBPyConnection) -> None:
    """In a journal's file. The comment on its table `store` tells which edition it has."""
    query = "FROM duckdb_tables() WHERE table_name = 'store' AND comment = ?"
    if not connection.execute(query, (_EDITION,)).fetchall():
        create(connection)
        connection.execute(f"COMMENT ON TABLE store IS '{_EDITION}'")
