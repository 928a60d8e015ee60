"""The daemon's one loop: read a batch, feed the engine, commit, acknowledge, deliver.

Only this loop's thread changes the engine or writes to the store. Other threads read the engine,
and ask for changes through `call`.
"""

import contextlib
import functools
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future

from monitord.design.process import DesignProcess
from monitord.drivers.session import Session
from monitord.drivers.setup import Setup
from monitord.engine.baseline.designs import StreamDesign, known_designs
from monitord.engine.commands import ActionError, Command
from monitord.engine.engine import Engine
from monitord.engine.events import Acted, Cleared, Plotted, Raised
from monitord.engine.inputs import LONG_AGO, Listening, Tick, openings
from monitord.mqtt.embedded import EmbeddedBroker
from monitord.mqtt.link import Link
from monitord.notify.delivery import Delivery
from monitord.store.database import explained
from monitord.store.history import History
from monitord.store.outbox import Outbox
from monitord.store.store import Store
from monitord.store.streams import StreamStore
from monitord.telemetry.instruments import DaemonInstruments
from monitord.telemetry.logs import EventLog

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.25
_FAREWELL_SECONDS = 2.0


class Daemon:
    """Owns the store, the broker link and the engine. `resources` closes what it opens."""

    def __init__(self, setup: Setup, resources: contextlib.ExitStack) -> None:
        settings = setup.settings
        self.instruments = DaemonInstruments()
        self.store_problem: str | None = None
        self.last_batch = 0.0  # by the monotonic clock
        self._stopping = False
        self._calls: deque[tuple[Callable[[], None], Future[None]]] = deque()
        self._log = EventLog()

        def own(resource: Store | DesignProcess | EmbeddedBroker | Link | Delivery) -> None:
            resources.callback(resource.close)

        own(store := Store(settings.state_dir, settings.storage))
        self._store, self._streams = store, StreamStore(store)
        self.history = History(store, self._streams)
        self._broker = None
        if settings.mqtt.embedded:
            self._broker = EmbeddedBroker(settings.mqtt, settings.state_dir / "broker")
            own(self._broker)
        with explained(store.path):
            self._session = Session(settings.mqtt, store, self.instruments)
            self.link = self._session.link
            own(self.link)
            self.design_process = DesignProcess(self.link.wake)
            own(self.design_process)
            self.delivery = Delivery(Outbox(store), self.link, self.instruments)
            own(self.delivery)
            stored, design = self._streams.design, self.design_process.wait_for
            self._load(setup, known_designs(settings, lambda job: stored(job.key) or design(job)))
        self.engine.feed(Listening(False, LONG_AGO))  # nobody knows when the last run stopped
        self._commit()

    def run(self) -> None:
        while not self._stopping:
            self._step()
        deadline = time.monotonic() + _FAREWELL_SECONDS
        while self.delivery.busy and not self.store_problem and time.monotonic() < deadline:
            self._step()
        self._log.flush()

    def stop(self) -> None:
        self._stopping = True
        self.link.wake()

    def call(self, function: Callable[[], None]) -> Future[None]:
        """Run `function` in the loop. The future ends once its effect is committed."""
        future: Future[None] = Future()
        self._calls.append((function, future))
        self.link.wake()
        return future

    def apply(self, command: Command) -> str | None:
        """Returns why the command does not apply, if it does not."""
        try:
            self.engine.feed(command)
        except ActionError as error:
            return str(error)
        return None

    def reconfigure(self, setup: Setup, known: dict[str, StreamDesign]) -> None:
        """A reload is a restart that keeps the connection: the engine is built from the store.
        To the timers it is a pause of no length."""
        now, listening = time.time(), self.engine.view().listening
        if listening:
            self.engine.feed(Listening(False, now))
        try:
            self._commit()
            if self.store_problem is not None:
                raise sqlite3.OperationalError(self.store_problem)
            self._load(setup, known)
        finally:
            if listening:
                self.engine.feed(Listening(True, now))

    def _load(self, setup: Setup, known: dict[str, StreamDesign]) -> None:
        settings = setup.settings
        self._store.configure(settings.storage)
        self.known = known
        self.engine = Engine(
            settings,
            designer=self.design_process.request,
            known=known,
            file_baselines=setup.file_baselines,
            points=True,
        ).restore(self._streams.load(settings, time.time()))
        for opening in openings(settings.monitors):
            self.engine.feed(opening)
        self.delivery.configure(settings, *_open_alarms(self.engine))
        self._session.configure(settings)

    def _step(self) -> None:
        read = self.store_problem is None
        timeout = 0 if self._calls else min(_IDLE_SECONDS, self.engine.next_timer - time.time())
        batch = self.link.poll(timeout, read)
        if batch:
            self.last_batch = time.monotonic()
        feed = self.engine.feed
        for item in self._session.inputs(batch):
            feed(item)
        feed(Tick(time.time()))
        for outcome in self.design_process.finished():
            feed(outcome)
        self._answer_calls()
        self._commit()
        if self.store_problem is None:
            self.link.acknowledge()
            self.delivery.send()
            if batch:
                self.instruments.latency.observe(time.time() - batch[0].arrival)
        self._session.request_births()
        if self._broker is not None:
            self._broker.supervise()
        self._log.flush_if_due()

    def _answer_calls(self) -> None:
        while self._calls:
            function, future = self._calls.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    function()
                    self._store.after_commit(functools.partial(future.set_result, None))
                except Exception as error:
                    future.set_exception(error)

    def _commit(self) -> None:
        if self.store_problem is not None and not self._write():
            return
        changes = self.engine.drain()
        announced = []
        for event in changes.events:
            if type(event) is not Plotted:
                self._log.write(event)
                self.history.stage(event)
                if isinstance(event, Raised | Cleared | Acted):
                    announced.append(event)
                if isinstance(event, Acted):
                    self.instruments.acts.labels(event.action).inc()
        self._streams.save(changes)
        self.delivery.stage(announced)
        self._session.stage()
        self._write()

    def _write(self) -> bool:
        try:
            self._store.commit()
        except sqlite3.Error as error:
            if self.store_problem is None:
                log.error(
                    "cannot write %s: %s; readings wait in the broker", self._store.path, error
                )
            self.store_problem = f"cannot write the state: {error}"
            return False
        if self.store_problem is not None:
            log.info("the state is being written again")
            self.store_problem = None
        return True


def _open_alarms(engine: Engine) -> tuple[Iterator[Raised], set[str]]:
    """Every active alarm, and the ids of those that someone has attended to. Only a new
    destination asks for them, so the set fills as the alarms are read."""
    attended: set[str] = set()

    def alarms() -> Iterator[Raised]:
        for stream in engine.streams.values():
            for alarm in stream.alarms.values():
                if alarm.active and alarm.last is not None:
                    if alarm.state != "unacknowledged":
                        attended.add(alarm.last.id)
                    yield alarm.last

    return alarms(), attended
