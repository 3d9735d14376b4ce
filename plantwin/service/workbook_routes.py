"""The routes for a plant's workbook: the starter, the preview of an upload, and the upload."""

import asyncio
from collections.abc import Callable
from datetime import datetime
from threading import Lock
from typing import Annotated, Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from connectors.files.tables.excel import excel_sheets
from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import is_workbook
from connectors.importers.workbook.reading import Workbook, read_workbook
from connectors.importers.workbook.starter import starter_workbook
from connectors.importers.workbook.upload import Upload, prepare_upload, site_before_upload
from core.errors import InputError
from core.limits import MAX_BODY_BYTES
from core.model.plan import Document
from plantwin.service.access import JsonResponse, RunnerDep, read_body, require_right
from plantwin.service.calls import SITE, Reader, query_twin, run_command
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands.planner_commands import DraftRevision
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival, check_site, read_event

T = TypeVar("T")

router = APIRouter()

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# A workbook is a ZIP file, so it is limited both as it is sent and unpacked.
_MAX_PACKED_BYTES = 8 * 2**20
_MAX_UNPACKED_BYTES = 64 * 2**20
#: How error messages name the upload.
_SOURCE = "the workbook"
_MAX_FAULTS = 100
_OPENAPI_BODY: dict[str, Any] = {
    "requestBody": {"required": True, "content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}
}
#: A small file can take much memory, so workbooks are read one at a time.
_reading_lock = Lock()

Uploader = Annotated[TokenHolder, require_right("upload a workbook", _MAX_PACKED_BYTES)]


class _PreparedUpload(NamedTuple):
    """A workbook that has been read, what it would change, and the events that would do so."""

    workbook: Workbook
    upload: Upload
    arrivals: list[Arrival]

    def document(self) -> Document:
        return {
            "sheets": self.workbook.rows,
            "changes": [change._asdict() for change in self.upload.changes],
            "rules": self.upload.rules,
            "notes": [*self.workbook.notes, *self.upload.notes],
            "faults": [],
        }


@router.get("/api/v1/workbook", response_class=Response)
async def read_starter(runner: RunnerDep, _: Reader, timezone: str = "UTC") -> Response:
    """The workbook that `plantwin init` writes."""
    zone = ZoneInfo(TableOptions(timezone).timezone or "UTC")  # `TableOptions` refuses an unknown zone.
    today = datetime.fromtimestamp(runner.clock(), zone).date()
    content = await run_in_threadpool(starter_workbook, timezone, today)
    headers = {"Content-Disposition": 'attachment; filename="plant.xlsx"', "Cache-Control": "no-store"}
    return Response(content, media_type=_XLSX, headers=headers)


@router.post(f"{SITE}/workbook/preview", openapi_extra=_OPENAPI_BODY)
async def preview_workbook(site: str, request: Request, runner: RunnerDep, _: Uploader) -> JsonResponse:
    """What the workbook holds and would change, or its `faults`. The site need not exist, and is not made."""
    check_site(site)
    try:
        prepared = await _receive_workbook(request, runner, site)
    except InputError as error:
        return JsonResponse(
            {"sheets": {}, "changes": [], "rules": {}, "notes": [], "faults": _list_faults(error)}
        )
    return JsonResponse(prepared.document())


@router.post(f"{SITE}/workbook", openapi_extra=_OPENAPI_BODY)
async def upload_workbook(site: str, request: Request, runner: RunnerDep, holder: Uploader) -> JsonResponse:
    """Sets the site up, or changes it as the preview says. Other rules are drafted as a `revision`."""
    prepared = await _receive_workbook(request, runner, check_site(site), holder.name)
    if prepared.arrivals:
        receipt = await asyncio.wrap_future(runner.ingest(prepared.arrivals))
        if receipt.rejected:
            _, reason = receipt.rejected[0]
            raise Conflict(f"the site did not take the workbook: {reason}")
    upload = prepared.upload
    revision = None
    if upload.rules:
        command = DraftRevision(upload.base, upload.rules, "From a workbook", holder.name)
        draft = await run_command(runner, site, command)
        revision = draft["id"]
    return JsonResponse(prepared.document() | {"revision": revision})


def _list_faults(error: InputError) -> list[str]:
    faults = [str(fault) for fault in error.faults]
    if not faults:
        faults = str(error).removeprefix(f"{_SOURCE}: ").split("\n")
    if len(faults) > _MAX_FAULTS:
        return [*faults[:_MAX_FAULTS], f"and {len(faults) - _MAX_FAULTS:,} more"]
    return faults


async def _receive_workbook(request: Request, runner: Runner, site: str, author: str = "") -> _PreparedUpload:
    """Reads the workbook in a request and works out what it would change. Nothing is changed yet."""

    async def query_if_site_exists(question: Callable[[Twin], T]) -> T | None:
        try:
            return await query_twin(runner, site, question)
        except NotFound:
            return None

    with request.app.state.ingest_limit.reserve(_MAX_PACKED_BYTES):
        body = await read_body(request, _MAX_PACKED_BYTES)
        timezone = await query_if_site_exists(_zone_of)
        workbook = await run_in_threadpool(_parse_workbook, body, timezone)
        before = await query_if_site_exists(lambda twin: site_before_upload(twin, workbook))
        upload = await run_in_threadpool(prepare_upload, workbook, before, site, runner.clock())
        arrivals = await run_in_threadpool(_as_arrivals, upload.events, author)
        return _PreparedUpload(workbook, upload, arrivals)


def _zone_of(twin: Twin) -> str | None:
    setup = twin.configuration.setup
    return setup.plant.timezone if setup else None


def _parse_workbook(body: bytes, timezone: str | None) -> Workbook:
    if not is_workbook(body):
        raise InputError(f"{_SOURCE}: should be an Excel workbook (.xlsx), such as the starter")
    with _reading_lock:
        sheets = excel_sheets(body, _SOURCE, _MAX_UNPACKED_BYTES, only_xlsx=True)
        return read_workbook(sheets, _SOURCE, TableOptions(timezone))


def _as_arrivals(events: list[Document], author: str) -> list[Arrival]:
    """Validates the events as if they had been posted. CloudEvents name who caused an event in `authid`."""
    texts = [to_json(event | {"authid": author}, ensure_ascii=True).decode() for event in events]
    if sum(map(len, texts)) > MAX_BODY_BYTES:
        raise InputError(
            f"{_SOURCE}: gives more than {MAX_BODY_BYTES >> 20} MiB of events; delete finished orders"
        )
    arrivals = [read_event(text) for text in texts]
    for arrival in arrivals:
        if arrival.reason:
            raise InputError(f"{_SOURCE}: does not fit the site: {arrival.reason}")
    return arrivals
