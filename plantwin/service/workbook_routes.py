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
from plantwin.service.access import Json, TheRunner, may, read_body
from plantwin.service.calls import SITE, Reader, ask, do
from plantwin.service.tokens import Holder
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands.planner_commands import DraftRevision
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival, check_site, read_event

T = TypeVar("T")

router = APIRouter()

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
#: The limits on a workbook as it is sent, and unpacked.
_PACKED, _UNPACKED = 8 * 2**20, 64 * 2**20
_SOURCE = "the workbook"
_MOST_FAULTS = 100
_BODY: dict[str, Any] = {
    "requestBody": {"required": True, "content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}
}
#: A small file can take much memory, so they are read one at a time.
_reading = Lock()

Uploader = Annotated[Holder, may("upload a workbook", _PACKED)]


class _Prepared(NamedTuple):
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
async def read_starter(runner: TheRunner, _: Reader, timezone: str = "UTC") -> Response:
    """The workbook that `plantwin init` writes."""
    today = datetime.fromtimestamp(runner.clock(), ZoneInfo(TableOptions(timezone).timezone or "UTC")).date()
    headers = {"Content-Disposition": 'attachment; filename="plant.xlsx"', "Cache-Control": "no-store"}
    return Response(await run_in_threadpool(starter, timezone, today), media_type=_XLSX, headers=headers)


@router.post(f"{SITE}/workbook/preview", openapi_extra=_BODY)
async def preview_workbook(site: str, request: Request, runner: TheRunner, _: Uploader) -> Json:
    """What the workbook holds and would change, or its `faults`. The site need not exist, and is not made."""
    check_site(site)
    try:
        return Json((await _prepared(request, runner, site)).document())
    except InputError as error:
        faults = [str(it) for it in error.faults] or str(error).removeprefix(f"{_SOURCE}: ").split("\n")
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] if len(faults) > _MOST_FAULTS else []
        return Json(
            {"sheets": {}, "changes": [], "rules": {}, "notes": [], "faults": faults[:_MOST_FAULTS] + more}
        )


@router.post(f"{SITE}/workbook", openapi_extra=_BODY)
async def upload_workbook(site: str, request: Request, runner: TheRunner, holder: Uploader) -> Json:
    """Sets the site up, or changes it as the preview says. Other rules are drafted as a `revision`."""
    _, upload, arrivals = prepared = await _prepared(request, runner, check_site(site), holder.name)
    if arrivals and (rejected := (await asyncio.wrap_future(runner.ingest(arrivals))).rejected):
        raise Conflict(f"the site did not take the workbook: {rejected[0][1]}")
    revision = None
    if upload.rules:
        draft = DraftRevision(upload.base, upload.rules, "From a workbook", holder.name)
        revision = (await do(runner, site, draft))["id"]
    return Json(prepared.document() | {"revision": revision})


async def _prepared(request: Request, runner: Runner, site: str, by: str = "") -> _Prepared:
    async def of_site(question: Callable[[Twin], T]) -> T | None:
        try:
            return await ask(runner, site, question)
        except NotFound:
            return None

    with request.app.state.budget.holding(_PACKED):
        body = await read_body(request, _PACKED)
        workbook = await run_in_threadpool(_read, body, await of_site(_zone_of))
        standing = await of_site(lambda twin: standing_of(twin, workbook))
        upload = await run_in_threadpool(prepare, workbook, standing, site, runner.clock())
        return _Prepared(workbook, upload, await run_in_threadpool(_arrivals, upload.events, by))


def _zone_of(twin: Twin) -> str | None:
    return setup.plant.timezone if (setup := twin.configuration.setup) else None


def _read(body: bytes, timezone: str | None) -> Workbook:
    if not is_workbook(body):
        raise InputError(f"{_SOURCE}: should be an Excel workbook (.xlsx), such as the starter")
    with _reading:
        return read_workbook(
            excel_sheets(body, _SOURCE, _UNPACKED, only_xlsx=True), _SOURCE, TableOptions(timezone)
        )


def _arrivals(events: list[Document], by: str) -> list[Arrival]:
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
