"""Decides which alarms share a message, and when it is due. No I/O and no clock.

As in Alertmanager, a group's first alarm waits `group_wait` for others. All that is remembered
hangs on an alarm's *source*, one kind of alarm of one stream. However often a source alarms, it
has one record, so a chattering stream takes no more room, and no more lines, than a calm one.
"""

import math
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from monitord.engine.events import Acted, Cleared, Kind, Raised
from monitord.settings.destinations import Notify

# A source may be in BURST messages in quick succession, and then in one each REST_SECONDS.
BURST, REST_SECONDS = 8, 900.0
MOST_MESSAGES = 20  # at one moment; further groups share the last one
PRIORITIES = ("low", "medium", "high")
# Acts on a whole stream that are as good as an acknowledgement of its alarms so far.
_KINDS_SETTLED_BY: dict[str, list[Kind | None]] = {
    "relearn": ["signal"],
    "baseline": ["signal"],
    "forget": ["signal", "spec", "stale"],
}


class End(Struct, frozen=True):
    time: float
    reason: str
    noted: float  # when it reached this stage; `time` is by the readings' clock


class Untold(Struct):
    """The alarms of one source that wait for a message."""

    first: Raised
    latest: Raised
    noted: float
    count: int = 1
    end: End | None = None  # of the latest
    shelved: bool = False


class Source(Struct):
    untold: Untold | None = None
    told: Raised | None = None  # its start was in a message, and its end has not been
    told_end: End | None = None
    rested_at: float = 0.0  # when it has its whole burst again

    @property
    def free_at(self) -> float:
        """From when it may cause a message."""
        return self.rested_at - (BURST - 1) * REST_SECONDS

    @property
    def waiting(self) -> int:
        untold = self.untold
        return (untold.count if untold else 0) + (self.told_end is not None)

    @property
    def open_alarm(self) -> Raised | None:
        if self.untold:
            return None if self.untold.end else self.untold.latest
        return None if self.told_end else self.told


class Digest(Struct):
    """What one message tells."""

    started: list[Untold] = []
    ended: list[tuple[Raised, End]] = []
    chattering: list[Raised] = []  # an alarm of each source that is held back from now on


class _News(Struct, frozen=True):
    """A start or an end that waits."""

    key: str
    alarm: Raised
    is_start: bool
    noted: float
    ripe: float  # from then it may join a message
    urgent: float  # from then it may cause one


class Grouping:
    """The waiting alarms of one entry of `notify`."""

    def __init__(self, rule: Notify, sources: dict[str, Source], now: float) -> None:
        self._rule, self._sources = rule, sources
        self._changed: set[str] = set()
        self.due = now if sources else math.inf  # `flush` has nothing to give before then
        for source in sources.values():  # the clock may have been set back since they were saved
            source.rested_at = min(source.rested_at, now + BURST * REST_SECONDS)
            if source.untold:
                source.untold.noted = min(source.untold.noted, now)
            if (end := source.told_end) and end.noted > now:
                source.told_end = End(end.time, end.reason, now)

    def raised(self, alarm: Raised, now: float) -> None:
        if not self._matches(alarm):
            return
        source = self._sources.setdefault(key := _source_key(alarm), Source())
        untold = source.untold
        if alarm.id in (untold and untold.latest.id, source.told and source.told.id):
            return  # a bridge may get an event twice
        if untold is None or untold.shelved:
            source.untold = Untold(alarm, alarm, now)
        else:
            untold.latest, untold.count, untold.end = alarm, untold.count + 1, None
        self._touch(key)

    def cleared(self, event: Cleared, now: float, can_be_acknowledged: bool = True) -> None:
        """An alarm that has ended is still escalated, unless nobody could acknowledge it."""
        if (source := self._sources.get(key := _source_key(event))) is None:
            return
        end, untold = End(event.time, event.reason, now), source.untold
        if source.told and source.told.id == event.id:
            source.told_end = end
        elif untold and untold.latest.id == event.id:
            untold.end = end
            settled = untold.shelved or event.reason == "ended" or not can_be_acknowledged
            if self._rule.after and settled:
                source.untold = None
        self._touch(key)

    def acted(self, act: Acted, now: float) -> None:
        if self._rule.after:
            for kind in _KINDS_SETTLED_BY.get(act.action, [act.kind]):
                self._attend(replace(act, kind=kind), now)

    def _attend(self, act: Acted, now: float) -> None:
        source = self._sources.get(key := _source_key(act))
        if not (source and (untold := source.untold)):
            return
        acknowledged = act.action == "acknowledge" and act.id in (None, untold.latest.id)
        if acknowledged or act.action in _KINDS_SETTLED_BY:
            source.untold = None
        elif act.action == "shelve":
            untold.shelved = True
            source.untold = None if untold.end else untold
        elif act.action == "unshelve":  # it is unacknowledged again
            untold.shelved, untold.noted = False, now
        self._touch(key)

    def flush(self, now: float) -> list[Digest]:
        """The messages that are due. What they tell counts as told."""
        groups: dict[tuple[str, ...], list[_News]] = {}
        for key, source in list(self._sources.items()):
            if not (source.untold or source.told) and source.rested_at <= now:
                del self._sources[key]
                self._changed.add(key)
            for news in self._news(key):
                group = tuple(_value(news.alarm, name) for name in self._rule.group_by)
                groups.setdefault(group, []).append(news)
        batches: list[list[_News]] = []
        self.due = math.inf
        for waiting in groups.values():
            if (due := self._group_due(waiting)) <= now:
                if len(batches) < MOST_MESSAGES:
                    batches.append([])
                batches[-1] += [news for news in waiting if news.ripe <= now]
                due = min((news.ripe for news in waiting if news.ripe > now), default=math.inf)
            self.due = min(self.due, due)
        return [self._tell(batch, now) for batch in batches]

    def take_changes(self) -> list[tuple[str, Source | None]]:
        """What to store, or with None to remove, since the last call."""
        if not self._changed:
            return []
        changed, self._changed = self._changed, set()
        return [(key, self._sources.get(key)) for key in changed]

    def waiting(self) -> int:
        """The starts and ends that no message has told yet. Safe from any thread."""
        return sum(source.waiting for source in list(self._sources.values()))

    def _matches(self, alarm: Raised) -> bool:
        rule = self._rule
        return alarm.priority in PRIORITIES[PRIORITIES.index(rule.priority) :] and all(
            _value(alarm, name) in rule.wanted(name) for name in rule.match
        )

    def _touch(self, key: str) -> None:
        self._changed.add(key)
        for news in self._news(key):
            self.due = min(self.due, self._group_due([news]))

    def _news(self, key: str) -> Iterator[_News]:
        """A source's end comes before its next start, which takes its place as the told alarm."""
        if (source := self._sources.get(key)) is None:
            return
        if source.told and (end := source.told_end):
            urgent = max(end.noted, source.free_at)
            yield _News(key, source.told, False, end.noted, end.noted, urgent)
        if (untold := source.untold) and not untold.shelved:
            ripe = untold.noted + self._rule.after
            yield _News(key, untold.first, True, untold.noted, ripe, max(ripe, source.free_at))

    def _group_due(self, waiting: list[_News]) -> float:
        """Alarms that came within `group_wait` of the first share its message even if they are
        escalated, so it waits until the last of them has had its whole time."""
        first, wait = min(waiting, key=lambda news: news.urgent), self._rule.group_wait
        together = (
            news.urgent
            for news in waiting
            if news.noted <= first.noted + wait and news.urgent <= first.urgent + wait
        )
        return max(first.noted + wait, *together)

    def _tell(self, batch: list[_News], now: float) -> Digest:
        digest = Digest()
        for news in batch:
            source = self._sources[news.key]
            if news.is_start and (untold := source.untold):
                digest.started.append(untold)
                source.told = None if untold.end else untold.latest
                source.untold = source.told_end = None
            elif source.told_end:
                digest.ended.append((news.alarm, source.told_end))
                source.told = source.told_end = None
        for key, alarm in {news.key: news.alarm for news in batch}.items():
            source = self._sources[key]
            rested_at = max(source.rested_at, now) + REST_SECONDS
            source.rested_at = min(rested_at, now + BURST * REST_SECONDS)
            self._changed.add(key)
            if source.free_at > now:
                digest.chattering.append(alarm)
        digest.started.sort(key=lambda untold: (untold.first.time, untold.noted))
        digest.ended.sort(key=lambda pair: pair[0].time)
        return digest


def _source_key(event: Raised | Cleared | Acted) -> str:
    return f"{event.kind} {event.monitor}/{event.stream}"


def _value(alarm: Raised, name: str) -> str:
    fields = {"monitor": alarm.monitor, "kind": alarm.kind}
    return ({"stream": alarm.stream} | alarm.labels | fields).get(name, "")
