"""SQL views over the table `journal`. They are plain SQL, so they work in any program that opens the file."""

from hashlib import sha256
from importlib.resources import files

from duckdb import DuckDBPyConnection

#: docs/journal.md describes these. SQL names that begin with an underscore are helpers, and may change.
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
    """Creates or replaces all views. The connection must have a table or a view named `journal`."""
    connection.execute(_SQL)


def renew(connection: DuckDBPyConnection) -> None:
    """Creates the views in a journal's file, unless it has this edition of them already.

    The edition is a hash of the SQL, and is kept as the comment on the table `store`.
    """
    query = "FROM duckdb_tables() WHERE table_name = 'store' AND comment = ?"
    if not connection.execute(query, (_EDITION,)).fetchall():
        create(connection)
        connection.execute(f"COMMENT ON TABLE store IS '{_EDITION}'")
