"""The route of the dispatch lists, as JSON or as a file to download."""

from itertools import groupby
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool

from connectors.files.spreadsheet import Cell, as_csv, as_xlsx
from plantwin.service.access import JsonResponse
from plantwin.service.calls import SITE, Reader
from plantwin.service.plan_cache import PlanCacheDep
from twin_state.queries.dispatch import DispatchLists
from twin_state.queries.dispatch_list import DispatchRow

router = APIRouter(prefix=SITE)

_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@router.get("/dispatch", response_class=Response)
async def read_dispatch(
    site: str,
    plan_cache: PlanCacheDep,
    _: Reader,
    resource: str | None = None,
    format: Literal["json", "csv", "xlsx"] = "json",
) -> Response:
    """What is left of the released plan, for one resource or for each."""
    lists = await plan_cache.dispatch_lists(site)
    return await run_in_threadpool(lambda: dispatch_response(lists.of_resource(resource), format))


def dispatch_response(lists: DispatchLists, format: str) -> Response:
    """Writes dispatch lists as JSON, as CSV, or as a workbook with a sheet for each resource."""
    if format == "json":
        return JsonResponse(lists.document())
    header = (*lists.columns, "warnings")
    sheets = _sheets(lists)
    if format == "csv":
        content = as_csv(header, [cells for sheet in sheets.values() for cells in sheet])
    else:
        content = as_xlsx(header, sheets or {"Dispatch": []})
    headers = {"Content-Disposition": f'attachment; filename="dispatch-{lists.version}.{format}"'}
    return Response(content, media_type=_MEDIA_TYPES[format], headers=headers)


def _sheets(lists: DispatchLists) -> dict[str, list[list[Cell]]]:
    """Returns the cells of each resource's list. Its warnings stand in the last cell of its first row."""
    sheets = {}
    for resource, rows in groupby(lists.rows, key=lambda row: row.resource):
        sheet = [[*_cells(row, lists.columns), None] for row in rows]
        sheet[0][-1] = "; ".join(warning.message for warning in lists.warnings_for(resource)) or None
        sheets[resource] = sheet
    return sheets


def _cells(row: DispatchRow, columns: tuple[str, ...]) -> list[Cell]:
    values = (getattr(row, column) for column in columns)
    return [_yes_or_no(value) if isinstance(value, bool) else value for value in values]


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"
