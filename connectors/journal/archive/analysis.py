"""Queries a journal and exports it to Parquet, with this release's views whichever release wrote it."""

import json
import math
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection, StatementType

from connectors.journal import views
from connectors.journal.archive.atomic_files import new_folder
from connectors.journal.archive.backup import copy_of
from connectors.journal.archive.sources import JournalSource
from core.errors import InputError

_TABLES = ("journal", *views.VIEWS)


class QueryResult(NamedTuple):
    """The table that a query returns."""

    columns: list[str]
    #: Every value is of a type that JSON has.
    rows: list[list[Any]]


def query(source: JournalSource, sql: str) -> QueryResult:
    """Runs one SQL query. It can read the journal and no other file, and can change nothing."""
    try:
        sql.encode()  # DuckDB has no clear error for bytes that are not text.
        if not _is_read_only(sql):
            raise InputError("QUERY: should be one statement that only reads, such as 'FROM proposals'")
        with _connect(source) as connection:
            connection.execute("SET enable_external_access = false")
            result = connection.sql(sql).select("*")  # The extra `select` makes repeated column names unique.
            column_types = [str(column_type) for column_type in result.types]
            columns = result.columns
            rows = [list(map(_read_cell, row, column_types)) for row in result.fetchall()]
            return QueryResult(columns, rows)
    except duckdb.CatalogException as error:
        raise InputError(
            f"{error}\nThe tables are {', '.join(_TABLES)}; DESCRIBE gives the columns"
        ) from None
    except (duckdb.Error, UnicodeError) as error:
        raise InputError(str(error)) from None


def export(source: JournalSource, out: Path) -> dict[str, int]:
    """Writes the journal and each view to a Parquet file in a new folder. Returns each file's row count."""
    try:
        with new_folder(out, "--out") as draft, _connect(source) as connection:
            return {f"{name}.parquet": _write_parquet(connection, name, draft) for name in _TABLES}
    except (duckdb.Error, UnicodeError) as error:
        raise InputError(f"nothing was exported to {out}: {error}") from None


def _write_parquet(connection: DuckDBPyConnection, table: str, folder: Path) -> int:
    select = "FROM journal ORDER BY site, position" if table == "journal" else f"FROM {table}"
    file = _sql_literal(folder / f"{table}.parquet")
    statement = f"COPY ({select}) TO {file} (FORMAT parquet, COMPRESSION zstd)"
    ((row_count,),) = connection.execute(statement).fetchall()
    return int(row_count)


@contextmanager
def _connect(source: JournalSource) -> Iterator[DuckDBPyConnection]:
    """Yields an in-memory database with the views, over the source's file or a temporary copy."""
    with TemporaryDirectory(prefix="plantwin-") as scratch:
        file = source.file or copy_of(source, Path(scratch))
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": f"{scratch}/spill",
        }
        with duckdb.connect(config=settings) as connection:
            sites = ", ".join(map(_sql_literal, source.ends)) or "NULL"
            connection.execute(f"""
                SET TimeZone = 'UTC';
                SET enable_progress_bar = false;
                ATTACH {_sql_literal(file.absolute())} AS stored (TYPE duckdb, READ_ONLY);
                CREATE VIEW journal AS FROM stored.journal WHERE site IN ({sites});
            """)
            views.create(connection)
            yield connection


def _is_read_only(sql: str) -> bool:
    statement_types = [statement.type for statement in duckdb.extract_statements(sql)]
    if statement_types == [StatementType.MULTI]:
        # DuckDB gives this type to any statement with a PIVOT. Of those, only a query can stand in brackets.
        with suppress(duckdb.ParserException):
            return bool(duckdb.extract_statements(f"FROM ({sql.rstrip().rstrip(';')}\n)"))
    return statement_types == [StatementType.SELECT]


def _sql_literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def _read_cell(value: Any, column_type: str) -> Any:
    if column_type == "JSON" and value is not None:
        with suppress(ValueError):  # DuckDB accepts some JSON that Python does not.
            value = json.loads(value)
    return _to_json_value(value)


def _to_json_value(value: Any) -> Any:
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | str() | int():
            return value
        case list() | tuple():
            return [_to_json_value(element) for element in value]
        case dict():
            return {str(key): _to_json_value(member) for key, member in value.items()}
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
        case bytes():
            return b64encode(value).decode()
    return str(value)
