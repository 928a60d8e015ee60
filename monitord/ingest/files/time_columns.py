"""Which columns hold a table's times. That is told from their contents, and then their names."""

import re
from collections.abc import Collection
from datetime import datetime
from itertools import islice, pairwise
from typing import Any

from monitord.ingest.files import time_formats
from monitord.ingest.files.columns import GLANCE, content_of, texts
from monitord.ingest.files.layout import fold
from monitord.ingest.files.source import Source, cell
from monitord.ingest.paths import Getter
from monitord.ingest.rejection import RejectError
from monitord.ingest.stamps import MIDNIGHT, ORDERS, formats_for
from monitord.ingest.times import TimeParser

_TIME_NAME = re.compile(
    r"(time ?_?stamp|date ?_?time|time|ts|tst|(uhr)?zeit(stempel)?|date|datum|x_value)( \d+)?"
)
_TIME_WORD = re.compile(r"time|date|stamp|epoch|zeit|datum|\b(t|ts|tst)\b|_at$|^index$")
_COMPACT_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d")
_MARKED_CLOCK = re.compile(r"([01]?\d|2[0-3])(\.[0-5]\d\.|h)[0-5]\d")  # 08.00.00 or 8h00
_RECENT = (1.26e9, 2.2e9)  # 2010 to 2039


def time_column(source: Source, taken: Collection[str] = (), alone: bool = False) -> str | None:
    """The column that evidently holds the rows' times. `taken` are folded names that do not.

    With `alone`, no column is needed for values.
    """
    ranks = {name: _rank(source, name, alone) for name in source.columns if fold(name) not in taken}
    return max(filter(ranks.get, ranks), key=ranks.__getitem__, default=None)


def _rank(source: Source, name: str, alone: bool = False) -> tuple[bool, ...]:
    """How sure it is that a column holds the rows' times; empty if it holds no times."""
    get, several = source.getter(name), len(source.columns) > 1
    exact, hinted = bool(_TIME_NAME.fullmatch(fold(name))), bool(_TIME_WORD.search(fold(name)))
    cells = _glance(source, get)
    if format := time_formats.period_format(name, cells):
        # Beside a finer time, or unless it moves on with each row, it is only a label.
        starts = [datetime.strptime(text, format) for text in cells]
        return (False, False, False, hinted) if starts == sorted(set(starts)) and several else ()
    content, moves = content_of(source, get), len(set(cells)) > 1
    if content != "number":
        return (True, exact, moves, hinted, content == "stamp") if content else ()
    numbers = time_formats.numbers_of(cells) or [0]
    dated = hinted and sorted(numbers)[len(numbers) // 2] > 1e8
    if dated or (several and (time_formats.compact_format(cells) or _counts_time(numbers))):
        return (True, exact, moves, hinted, False) if hinted else (False, False, moves, False)
    # `cycle time` is a measurement, and so is a `time` that stands alone.
    return (False, True, moves, hinted) if exact and (alone or several) else ()


def _counts_time(numbers: list[float]) -> bool:
    """Whether numbers under any heading are stamps: of our own years, and running one way."""
    try:
        times = list(map(TimeParser().parse, numbers))
    except RejectError:
        return False
    recent = _RECENT[0] < min(times) < max(times) < _RECENT[1]
    return recent and _runs_one_way(list(pairwise(times)))


def _runs_one_way(steps: list[tuple[float, float]]) -> bool:
    """Whether nearly all steps go forwards, or nearly all back. A log may wrap around."""
    forwards, back = sum(a < b for a, b in steps), sum(a > b for a, b in steps)
    return min(forwards, back) <= (forwards + back + 5) // 10


def paired_times(source: Source) -> dict[str, str]:
    """The time column of each column, in a table that has a time beside each value."""
    if source.kind == "json":
        return {}
    names = list(dict.fromkeys(filter(None, source.columns)))
    ranks = {name: _rank(source, name) for name in names}
    times = [name for name in names if ranks[name] and ranks[name][2]]
    if times[1:] and times[-1] == names[-1] and times[0] != names[0]:  # each follows its value
        names.reverse()
    pairs, groups, owner = {}, dict[str, bool](), None
    for name in names if times[1:] else ():
        if ranks[name] and owner and other_half(source, owner) == name:
            continue
        if name in times or (ranks[name] and other_half(source, name) in times):
            owner, groups[name] = name, False
        elif owner:
            pairs[name] = owner
            groups[owner] |= content_of(source, source.getter(name)) == "number"
    alike = len({content_of(source, source.getter(name)) for name in groups}) == 1
    return pairs if len(groups) > 1 and alike and all(groups.values()) else {}


def time_reader(
    source: Source, name: str, format: str | None = None, zone: str = "UTC"
) -> tuple[Getter, TimeParser]:
    """How to get and parse a row's time. A date column and a time-of-day column are joined."""
    get, headings = source.require(name), name
    content = content_of(source, get)
    order = None
    if (format is None or "%d" in format) and (half := other_half(source, name)):
        if format and "%M" not in format:  # it is the date's alone, and so gives only its order
            order, format = (
                "".join(re.findall("%([dmy])", format.lower().replace("%b", "%m"))),
                None,
            )
        other, headings = source.getter(half), f"{name} {half}"
        get = _joined(get, other) if _half(source, name) == "date" else _joined(other, get)
        content = "stamp"
    if zone == "UTC":
        zone = time_formats.zone_in(source, headings)
    if format := format or time_formats.period_format(name, _glance(source, get)):
        return get, TimeParser(format, zone)
    if content == "number":
        return get, TimeParser(time_formats.number_format(source, name, get), zone)
    order = order if order in ORDERS else time_formats.date_order(source, name, get)
    return get, TimeParser(None, zone, order, undated=content == "clock")


def other_half(source: Source, name: str) -> str | None:
    """The column with the time of day for one of dates, or the reverse."""
    if (own := _half(source, name)) is None:
        return None
    folded = list(map(fold, source.columns))
    place = folded.index(fold(name)) if fold(name) in folded else 0
    by_distance = sorted(enumerate(source.columns), key=lambda each: abs(each[0] - place))
    others = ((at, c) for at, c in by_distance if c and _half(source, c) not in (None, own))
    ranks = {}
    for at, column in islice(others, 4):
        day, clock = (name, column) if own == "date" else (column, name)
        # Not any time of day belongs to a date: a duration does not run on through the day.
        runs = _runs_through_the_day(source, day, clock)
        named = re.match(r"time\b|(uhr)?zeit|column ", fold(clock)) is not None
        if runs or named or (own == "clock" and _TIME_WORD.search(fold(day))):
            exact = _TIME_NAME.fullmatch(fold(column)) is not None
            follows = (at > place) == (own == "date")
            ranks[column] = (runs, exact, -abs(at - place), follows)
    return max(ranks, key=ranks.__getitem__, default=None)


def _half(source: Source, name: str) -> str | None:
    """Whether a column holds a date or a clock. 080000 is a clock only right after 20250301."""
    get = _getter(source, name)
    content, cells = content_of(source, get), _glance(source, get)
    if (
        cells
        and all(map(_MARKED_CLOCK.fullmatch, cells))
        and not all(formats_for([text]) for text in cells)
    ):
        return "clock"
    if content != "number":
        return content if content in ("date", "clock") else None
    if time_formats.compact_format(cells) == "%Y%m%d":
        return "date"
    at = source.columns.index(name) if name in source.columns else 0
    if at and all(map(_COMPACT_CLOCK.fullmatch, cells)):
        days = _glance(source, source.getter(source.columns[at - 1]))
        if time_formats.compact_format(days) == "%Y%m%d" and len(set(days)) < len(set(cells)):
            return "clock"
    return None


def _runs_through_the_day(source: Source, day: str, clock: str) -> bool:
    days, clocks = _getter(source, day), _getter(source, clock)
    rows = []
    for row in source.sample[:GLANCE]:
        try:
            seconds = TimeParser(undated=True).parse(_clock_text(cell(clocks, row)))
        except RejectError:
            continue
        rows.append((cell(days, row), seconds))
    return _runs_one_way([(a[1], b[1]) for a, b in pairwise(rows) if a[0] == b[0]])


def _joined(day: Getter, clock: Getter) -> Getter:
    def get(row: Any) -> str:
        date, time = str(day(row)).strip().removesuffix(".0"), _clock_text(clock(row))
        return time and f"{MIDNIGHT.sub('', date) if ':' in date else date} {time}"

    return get


def _clock_text(raw: Any) -> str:
    text = str(raw)
    if ":" in text:
        return text
    if not (digits := text.strip().removesuffix(".0")).isdecimal():
        return re.sub(r"[.h]", ":", text)
    digits = digits.zfill(6)  # a spreadsheet drops the zeros that lead
    return f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}"


def _getter(source: Source, name: str) -> Getter:
    return source.getter(name) if name in source.columns else source.require(name)


def _glance(source: Source, get: Getter) -> list[str]:
    return list(islice(texts(get, source.sample), GLANCE))
