"""An engine with one monitor, fed as a driver would feed it."""

import yaml

from monitord.engine.engine import Engine
from monitord.engine.events import Cleared, Plotted, Raised
from monitord.engine.inputs import Listening, Reading, StreamId
from monitord.settings import parse_settings
from tests.support.daemon import monitor

START = 1_740_816_000.0  # 2025-03-01 08:00 UTC


def settings_for(*monitors, **sections):
    return parse_settings(yaml.safe_dump({"monitors": list(monitors), **sections}))


class Rig:
    def __init__(self, engine=None, sections=None, **changes):
        settings = settings_for(monitor(**changes), **sections or {})
        self.engine = Engine(settings, points=True, **engine or {})
        self.id = StreamId("bore", ("a",) * len(settings.monitors[0].label_names))
        self.now = START
        self.engine.feed(Listening(True, self.now))

    def read(self, *values, every=1.0, time=None, stream=None, **fields):
        for value in values:
            self.now += every
            value = [float(each) for each in value] if isinstance(value, list) else float(value)
            stamp = self.now if time is None else time
            self.engine.feed(Reading(stream or self.id, self.now, stamp, value, **fields))
        return self

    def wait(self, seconds):
        self.now += seconds
        self.engine.tick(self.now)
        return self

    def listen(self, on):
        self.engine.feed(Listening(on, self.now))
        return self

    def act(self, action, **options):
        self.engine.act(self.id, action, self.now, **options)
        return self

    @property
    def stream(self):
        return self.engine.streams[self.id]

    @property
    def state(self):
        return self.stream.state

    @property
    def phase(self):
        return self.stream.phase(self.now)

    def events(self, kind):
        return [event for event in self.engine.events if isinstance(event, kind)]

    @property
    def raised(self):
        return self.events(Raised)

    @property
    def cleared(self):
        return self.events(Cleared)

    @property
    def levels(self):
        return [event.point.level for event in self.events(Plotted)]
