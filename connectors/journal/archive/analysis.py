"""Queries and Parquet files, on this release's views whatever release wrote the journal."""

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
from connectors.journal.archive.sources import Source
from core.errors import InputError

_TABLES = ("journal", *views.VIEWS)


class Answer(NamedTuple):
    columns: list[str]
    #: Of values that JSON has.
    rows: list[list[Any]]


def query(source: Source, sql: str) -> Answer:
    """It reads the journal and no other file, and changes nothing."""
    try:
        sql.encode()  # DuckDB has no clear error for bytes that are not text.
        if not _reads_only(sql):
            raise InputError("QUERY: should be one statement that only reads, such as 'FROM proposals'")
        with _connected(source) as connection:
            connection.execute("SET enable_external_access = false")
            result = connection.sql(sql).select("*")  # This gives columns of one name different ones.
            kinds = [str(kind) for kind in result.types]
            return Answer(result.columns, [list(map(_cell, row, kinds)) for row in result.fetchall()])
    except duckdb.CatalogException as error:
        raise InputError(
            f"{error}\nThe tables are {', '.join(_TABLES)}; DESCRIBE gives the columns"
        ) from None
    except (duckdb.Error, UnicodeError) as error:
        raise InputError(str(error)) from None


def export(source: Source, out: Path) -> dict[str, int]:
    """The number of rows in each file."""
    try:
        with new_folder(out, "--out") as draft, _connected(source) as connection:
            return {f"{name}.parquet": _write(connection, name, draft) for name in _TABLES}
    except (duckdb.Error, UnicodeError) as error:
        raise InputError(f"nothing was exported to {out}: {error}") from None


def _write(connection: DuckDBPyConnection, table: str, folder: Path) -> int:
    rows = "FROM journal ORDER BY site, position" if table == "journal" else f"FROM {table}"
    file = _literal(folder / f"{table}.parquet")
    ((count,),) = connection.execute(f"COPY ({rows}) TO {file} (FORMAT parquet, COMPRESSION zstd)").fetchall()
    return int(count)


@contextmanager
def _connected(source: Source) -> Iterator[DuckDBPyConnection]:
    with TemporaryDirectory(prefix="plantwin-") as scratch:
        file = source.file or copy_of(source, Path(scratch))
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": f"{scratch}/spill",
        }
        with duckdb.connect(config=settings) as connection:
            sites = ", ".join(map(_literal, source.ends)) or "NULL"
            connection.execute(f"""
                SET TimeZone = 'UTC';
                SET enable_progress_bar = false;
                ATTACH {_literal(file.absolute())} AS stored (TYPE duckdb, READ_ONLY);
                CREATE VIEW journal AS FROM stored.journal WHERE site IN ({sites});
            """)
            views.create(connection)
            yield connection


def _reads_only(sql: str) -> bool:
    kinds = [statement.type for statement in duckdb.extract_statements(sql)]
    if kinds == [StatementType.MULTI]:
        # So DuckDB calls whatever holds a PIVOT. Of those, only a query can stand in brackets.
        with suppress(duckdb.ParserException):
            return bool(duckdb.extract_statements(f"FROM ({sql.rstrip().rstrip(';')}\n)"))
    return kinds == [StatementType.SELECT]


def _literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def _cell(value: Any, kind: str) -> Any:
    if kind == "JSON" and value is not None:
        with suppress(ValueError):  # DuckDB's JSON is the laxer.
            value = json.loads(value)
    return _plain(value)


def _plain(value: Any) -> Any:
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | str() | int():
            return value
        case list() | tuple():
            return [_plain(it) for it in value]
        case dict():
            return {str(key): _plain(it) for key, it in value.items()}
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
        case bytes():
            return b64encode(value).decode()
    return str(value)
