"""A plant's workbook: the starter, the preview of an upload, and the upload."""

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
from connectors.importers.workbook.starter import starter
from connectors.importers.workbook.upload import Upload, prepare, standing_of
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
#: The limits on a workbook as it is sent, and unpacked.
_MAX_PACKED_BYTES, _MAX_UNPACKED_BYTES = 8 * 2**20, 64 * 2**20
_SOURCE = "the workbook"
_MAX_FAULTS = 100
_OPENAPI_BODY: dict[str, Any] = {
    "requestBody": {"required": True, "content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}
}
#: A small file can take much memory, so they are read one at a time.
_reading_lock = Lock()

Uploader = Annotated[TokenHolder, require_right("upload a workbook", _MAX_PACKED_BYTES)]


class _PreparedUpload(NamedTuple):
    workbook: Workbook
    upload: Upload
    arrivals: list[Arrival]

    def document(self) -> Document:
        return {
            "sheets": self.workbook.rows,
            "changes": [it._asdict() for it in self.upload.changes],
            "rules": self.upload.rules,
            "notes": [*self.workbook.notes, *self.upload.notes],
            "faults": [],
        }


@router.get("/api/v1/workbook", response_class=Response)
async def read_starter(runner: RunnerDep, _: Reader, timezone: str = "UTC") -> Response:
    """The workbook that `plantwin init` writes."""
    today = datetime.fromtimestamp(runner.clock(), ZoneInfo(TableOptions(timezone).timezone or "UTC")).date()
    headers = {"Content-Disposition": 'attachment; filename="plant.xlsx"', "Cache-Control": "no-store"}
    return Response(await run_in_threadpool(starter, timezone, today), media_type=_XLSX, headers=headers)


@router.post(f"{SITE}/workbook/preview", openapi_extra=_OPENAPI_BODY)
async def preview_workbook(site: str, request: Request, runner: RunnerDep, _: Uploader) -> JsonResponse:
    """What the workbook holds and would change, or its `faults`. The site need not exist, and is not made."""
    check_site(site)
    try:
        return JsonResponse((await _receive_workbook(request, runner, site)).document())
    except InputError as error:
        faults = [str(it) for it in error.faults] or str(error).removeprefix(f"{_SOURCE}: ").split("\n")
        more = [f"and {len(faults) - _MAX_FAULTS:,} more"] if len(faults) > _MAX_FAULTS else []
        return JsonResponse(
            {"sheets": {}, "changes": [], "rules": {}, "notes": [], "faults": faults[:_MAX_FAULTS] + more}
        )


@router.post(f"{SITE}/workbook", openapi_extra=_OPENAPI_BODY)
async def upload_workbook(site: str, request: Request, runner: RunnerDep, holder: Uploader) -> JsonResponse:
    """Sets the site up, or changes it as the preview says. Other rules are drafted as a `revision`."""
    _, upload, arrivals = prepared = await _receive_workbook(request, runner, check_site(site), holder.name)
    if arrivals and (rejected := (await asyncio.wrap_future(runner.ingest(arrivals))).rejected):
        raise Conflict(f"the site did not take the workbook: {rejected[0][1]}")
    revision = None
    if upload.rules:
        draft = DraftRevision(upload.base, upload.rules, "From a workbook", holder.name)
        revision = (await run_command(runner, site, draft))["id"]
    return JsonResponse(prepared.document() | {"revision": revision})


async def _receive_workbook(request: Request, runner: Runner, site: str, by: str = "") -> _PreparedUpload:
    async def of_site(question: Callable[[Twin], T]) -> T | None:
        try:
            return await query_twin(runner, site, question)
        except NotFound:
            return None

    with request.app.state.budget.holding(_MAX_PACKED_BYTES):
        body = await read_body(request, _MAX_PACKED_BYTES)
        workbook = await run_in_threadpool(_parse_workbook, body, await of_site(_zone_of))
        standing = await of_site(lambda twin: standing_of(twin, workbook))
        upload = await run_in_threadpool(prepare, workbook, standing, site, runner.clock())
        return _PreparedUpload(workbook, upload, await run_in_threadpool(_as_arrivals, upload.events, by))


def _zone_of(twin: Twin) -> str | None:
    return setup.plant.timezone if (setup := twin.configuration.setup) else None


def _parse_workbook(body: bytes, timezone: str | None) -> Workbook:
    if not is_workbook(body):
        raise InputError(f"{_SOURCE}: should be an Excel workbook (.xlsx), such as the starter")
    with _reading_lock:
        return read_workbook(
            excel_sheets(body, _SOURCE, _MAX_UNPACKED_BYTES, only_xlsx=True), _SOURCE, TableOptions(timezone)
        )


def _as_arrivals(events: list[Document], by: str) -> list[Arrival]:
    """`authid` is the attribute by which CloudEvents name who caused an event."""
    texts = [to_json(it | {"authid": by}, ensure_ascii=True).decode() for it in events]
    if sum(map(len, texts)) > MAX_BODY_BYTES:
        raise InputError(
            f"{_SOURCE}: gives more than {MAX_BODY_BYTES >> 20} MiB of events; delete finished orders"
        )
    arrivals = [read_event(text) for text in texts]
    if reason := next((it.reason for it in arrivals if it.reason), None):
        raise InputError(f"{_SOURCE}: does not fit the site: {reason}")
    return arrivals
