"""The routes under `/api/v1/`.

A stream is named in the query or the body, never in the path: its name may be empty, or hold
slashes and percent signs.
"""

import time
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from monitord.common.errors import MonitordError
from monitord.common.text import nearest, rfc3339, to_json
from monitord.engine.commands import COMMANDS, ActionError
from monitord.engine.events import Action, Kind
from monitord.engine.views import StreamView
from monitord.settings.values import parse_duration
from monitord.web.access import Access
from monitord.web.backend import Backend
from monitord.web.describe import STATUSES, describe_act, describe_episode, summarise
from monitord.web.export import alarms_csv
from monitord.web.views import StreamPages, overview

MAX_BODY = 2**18  # a stream's name can be a whole topic, percent-encoded
MAX_NOTE = 500
MAX_SHELVING = 7 * 86400.0

_Limit = Annotated[int, Meta(ge=1, le=1000)]
_Position = Annotated[int, Meta(ge=0, le=2**53)]


class _Search(Struct):
    search: Annotated[str, Meta(max_length=200)] = ""
    status: str = ""
    offset: _Position = 0
    limit: _Limit = 50


class _Named(Struct):
    monitor: str
    stream: str = ""


class _Filter(Struct):
    monitor: str | None = None
    stream: str | None = None


class _Latest(_Filter):
    limit: _Limit = 100


class _Page(_Latest):
    before: _Position | None = None


class _Act(_Named):
    note: Annotated[str, Meta(max_length=MAX_NOTE)] = ""
    kind: Kind = "signal"
    id: str | None = None
    duration: str | None = None


S = TypeVar("S", bound=Struct)


class Api:
    def __init__(self, backend: Backend, access: Access) -> None:
        self._backend, self._access, self._views = backend, access, StreamPages()

    def routes(self) -> list[Route]:
        reads = {
            "status": self._status,
            "streams": self._streams,
            "stream": self._stream,
            "alarms": self._alarms,
            "alarms.csv": self._export,
            "acts": self._acts,
        }
        return [Route(f"/api/v1/{name}", read) for name, read in reads.items()] + [
            Route(f"/api/v1/{action}", self._act, methods=["POST"]) for action in list(COMMANDS)[:5]
        ]

    def _status(self, request: Request) -> Response:
        problems = self._backend.problems()
        return _json(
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
        query = _query(request, _Search)
        statuses = query.status.split(",") if query.status else []
        for status in statuses:
            if status not in STATUSES:
                raise HTTPException(400, f"status: unknown; {nearest(status[:50], STATUSES)}")
        return _json(
            overview(self._backend.engine, query.search, statuses, query.offset, query.limit)
        )

    def _stream(self, request: Request) -> Response:
        stream = self._find(_query(request, _Named))
        return _json(self._views.view(stream, self._backend.engine.now, self._backend.history))

    def _alarms(self, request: Request) -> Response:
        query = _query(request, _Page)
        found = self._backend.history.alarms(
            query.monitor, query.stream, query.before, query.limit + 1
        )
        page = found[: query.limit]
        following = page[-1].number if len(found) > query.limit else None
        return _json({"alarms": [describe_episode(each) for each in page], "next": following})

    def _export(self, request: Request) -> Response:
        query = _query(request, _Filter)
        return StreamingResponse(
            alarms_csv(self._backend.history, query.monitor, query.stream),
            media_type="text/csv",
            headers={"Content-Disposition": 'attachment; filename="alarms.csv"'},
        )

    def _acts(self, request: Request) -> Response:
        query = _query(request, _Latest)
        acts = self._backend.history.acts(query.monitor, query.stream, query.limit)
        return _json({"acts": [describe_act(act) for act in acts]})

    async def _act(self, request: Request) -> Response:
        action = request.scope["path"].rpartition("/")[2]
        act = _convert(await _body(request), _Act)
        return _json(await run_in_threadpool(self._carry_out, action, act))

    def _carry_out(self, action: Action, act: _Act) -> dict[str, Any]:
        own, stream = _shelving(action, act.duration), self._find(act)
        command = COMMANDS[action](stream.id, time.time(), act.note, act.kind, act.id, **own)
        try:
            self._backend.act(command)
        except ActionError as error:
            raise HTTPException(409, str(error)) from None
        except MonitordError as error:
            raise HTTPException(503, str(error)) from None
        engine = self._backend.engine
        after = engine.streams.get(stream.id)
        return {"stream": after and summarise(after, engine.now)}

    def _find(self, named: _Named) -> StreamView:
        engine = self._backend.engine
        if named.monitor not in engine.monitors:
            advice = nearest(named.monitor[:100], engine.monitors)
            raise HTTPException(404, f"there is no such monitor; {advice}")
        for stream in list(engine.streams.values()):
            if stream.name == named.stream and stream.id.monitor == named.monitor:
                return stream
        raise HTTPException(404, f"{named.monitor} has no stream {named.stream[:100]!r}")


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


async def _body(request: Request) -> dict[str, Any]:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BODY:
                raise HTTPException(413, f"the body is over {MAX_BODY:,} bytes")
        return msgspec.json.decode(body, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError, ClientDisconnect) as error:
        problem = f'send a JSON object such as {{"monitor": "bore", "stream": "a"}} ({error})'
        raise HTTPException(400, problem) from None


def _query(request: Request, form: type[S]) -> S:
    return _convert(dict(request.query_params), form)


def _convert(given: dict[str, Any], form: type[S]) -> S:
    for key in given:
        if key not in form.__struct_fields__:
            advice = nearest(key[:50], form.__struct_fields__)
            raise HTTPException(400, f"{key[:50]}: unknown key; {advice}")
    try:
        return msgspec.convert(given, form, strict=False)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).rpartition(" - at `$.")
        raise HTTPException(400, f"{key[:-1]}: {problem[:200]}" if problem else key) from None


def _json(data: Any) -> Response:
    return Response(to_json(data), media_type="application/json")
