"""The routes under `/api/v1/` that read one stream and its history."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitord.web.backend import Backend
from monitord.web.exchange import Named, find_stream, json_response, read_query
from monitord.web.views import StreamPages


class StreamApi:
    def __init__(self, backend: Backend) -> None:
        self._backend, self._pages = backend, StreamPages()

    def routes(self) -> list[Route]:
        return [Route("/api/v1/stream", self._stream)]

    def _stream(self, request: Request) -> Response:
        engine = self._backend.engine
        stream = find_stream(engine, read_query(request, Named))
        return json_response(self._pages.view(stream, engine.now, self._backend.history))
