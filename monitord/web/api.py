"""The routes under `/api/v1/`.

A stream is named in the query or the body, never in the path: its name may be empty, or hold
slashes and percent signs.
"""

import time
from typing import Annotated, Any

from msgspec import Meta, Struct
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from monitord.common.text import nearest, rfc3339
from monitord.engine.commands import COMMANDS
from monitord.engine.events import Action, Kind
from monitord.settings.values import parse_duration
from monitord.web.access import Access
from monitord.web.backend import Backend
from monitord.web.describe import STATUSES, describe_act, describe_episode, summarise
from monitord.web.exchange import (
    Named,
    NoteText,
    carry_out,
    convert,
    find_stream,
    json_response,
    read_body,
    read_query,
)
from monitord.web.export import alarms_csv
from monitord.web.overview import overview

MAX_SHELVING = 7 * 86400.0

_Limit = Annotated[int, Meta(ge=1, le=1000)]
_Position = Annotated[int, Meta(ge=0, le=2**53)]


class _Search(Struct):
    search: Annotated[str, Meta(max_length=200)] = ""
    status: str = ""
    offset: _Position = 0
    limit: _Limit = 50


class _Filter(Struct):
    monitor: str | None = None
    stream: str | None = None


class _Latest(_Filter):
    limit: _Limit = 100


class _Page(_Latest):
    before: _Position | None = None


class _Act(Named):
    note: NoteText = ""
    kind: Kind = "signal"
    id: str | None = None
    duration: str | None = None


class Api:
    def __init__(self, backend: Backend, access: Access) -> None:
        self._backend, self._access = backend, access

    def routes(self) -> list[Route]:
        reads = {
            "status": self._status,
            "streams": self._streams,
            "alarms": self._alarms,
            "alarms.csv": self._export,
            "acts": self._acts,
        }
        return [Route(f"/api/v1/{name}", read) for name, read in reads.items()] + [
            Route(f"/api/v1/{action}", self._act, methods=["POST"]) for action in list(COMMANDS)[:5]
        ]

    def _status(self, request: Request) -> Response:
        problems = self._backend.problems()
        return json_response(
            {
                "ready": not problems,
                "problems": problems,
                "time": rfc3339(time.time()),
                "changes": "open"
                if self._access.has_token(request.headers)
                else self._access.changes,
                "monitors": list(self._backend.engine.monitors),
            }
        )

    def _streams(self, request: Request) -> Response:
        query = read_query(request, _Search)
        statuses = query.status.split(",") if query.status else []
        for status in statuses:
            if status not in STATUSES:
                raise HTTPException(400, f"status: unknown; {nearest(status[:50], STATUSES)}")
        return json_response(
            overview(self._backend.engine, query.search, statuses, query.offset, query.limit)
        )

    def _alarms(self, request: Request) -> Response:
        query = read_query(request, _Page)
        found = self._backend.history.alarms(
            query.monitor, query.stream, query.before, query.limit + 1
        )
        page = found[: query.limit]
        following = page[-1].number if len(found) > query.limit else None
        return json_response(
            {"alarms": [describe_episode(each) for each in page], "next": following}
        )

    def _export(self, request: Request) -> Response:
        query = read_query(request, _Filter)
        return StreamingResponse(
            alarms_csv(self._backend.history, query.monitor, query.stream),
            media_type="text/csv",
            headers={"Content-Disposition": 'attachment; filename="alarms.csv"'},
        )

    def _acts(self, request: Request) -> Response:
        query = read_query(request, _Latest)
        acts = self._backend.history.acts(query.monitor, query.stream, query.limit)
        return json_response({"acts": [describe_act(act) for act in acts]})

    async def _act(self, request: Request) -> Response:
        action = request.scope["path"].rpartition("/")[2]
        act = convert(await read_body(request), _Act)
        return json_response(await run_in_threadpool(self._carry_out, action, act))

    def _carry_out(self, action: Action, act: _Act) -> dict[str, Any]:
        own, stream = _shelving(action, act.duration), find_stream(self._backend.engine, act)
        command = COMMANDS[action](stream.id, time.time(), act.note, act.kind, act.id, **own)
        carry_out(self._backend, command)
        engine = self._backend.engine
        after = engine.streams.get(stream.id)
        return {"stream": after and summarise(after, engine.now)}


def _shelving(action: Action, duration: str | None) -> dict[str, Any]:
    """The field that only `Shelve` has."""
    if action != "shelve":
        if duration is not None:
            raise HTTPException(400, "duration: only shelve takes one; remove it")
        return {}
    try:
        seconds = parse_duration(duration)
    except ValueError as error:
        raise HTTPException(400, f"duration: {error}") from None
    if not 0 < seconds <= MAX_SHELVING:
        raise HTTPException(400, f"duration: use more than 0 and at most {MAX_SHELVING / 86400:g}d")
    return {"until": time.time() + seconds}
