"""Posts to one URL from a thread of its own, in order, until each event is taken."""

import logging
import queue
import threading
import urllib.error
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from typing import Any, Literal
from urllib.parse import urlsplit

from monitord.common.fingerprint import fingerprint
from monitord.settings.root import Webhook

log = logging.getLogger(__name__)

Outcome = Literal["delivered", "failed", "dropped"]

_FIRST_RETRY, _LAST_RETRY = 0.5, 30.0
# The receiver objects to this very event, so trying again would only hold up the rest.
_HOPELESS = (400, 413, 422)


def destination_name(webhook: Webhook) -> str:
    """For logs and labels. A webhook's path is often its secret."""
    return f"{urlsplit(webhook.url).netloc}#{fingerprint(webhook.url)[:6]}"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, and so lose the event."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class WebhookSender:
    """`report` is called, from the sender's thread, with the outcome of each attempt."""

    def __init__(self, webhook: Webhook, report: Callable[[int, Outcome], None]) -> None:
        self._webhook, self._report = webhook, report
        self._headers = {"Content-Type": "application/json", "User-Agent": "monitord"}
        if token := webhook.token():
            self._headers["Authorization"] = f"Bearer {token}"
        self._opener = urllib.request.build_opener(_NoRedirects)
        self._queue: queue.SimpleQueue[tuple[int, bytes] | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._problem: str | None = None
        threading.Thread(target=self._run, daemon=True).start()

    def send(self, number: int, body: bytes) -> None:
        self._queue.put((number, body))

    def close(self) -> None:
        self._closed.set()
        self._queue.put(None)

    def _run(self) -> None:
        while (item := self._queue.get()) is not None:
            number, body = item
            delay = _FIRST_RETRY
            while not self._closed.is_set():
                outcome = self._post(body)
                self._report(number, outcome)
                if outcome != "failed":
                    break
                self._closed.wait(delay)
                delay = min(2 * delay, _LAST_RETRY)

    def _post(self, body: bytes) -> Outcome:
        name = destination_name(self._webhook)
        try:
            request = urllib.request.Request(self._webhook.url, body, self._headers)
            self._opener.open(request, timeout=self._webhook.timeout).close()
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in _HOPELESS:
                log.error("webhook %s rejected an event with status %d", name, error.code)
                return "dropped"
            problem = f"status {error.code}"
        except OSError as error:
            problem = str(getattr(error, "reason", error))
        except (HTTPException, ValueError) as error:  # whose text may hold the URL or the token
            problem = type(error).__name__
        else:
            self._problem = None
            return "delivered"
        if problem != self._problem:
            log.warning("webhook %s: %s; its events wait, and are tried again", name, problem)
        self._problem = problem
        return "failed"
