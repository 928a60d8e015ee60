"""Joins the columns over which a table spreads one time: a date and a clock, or their parts."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import islice, pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from monitord.ingest.files.columns import GLANCE, content_of, glance
from monitord.ingest.files.layout import fold
from monitord.ingest.files.source import Source, cell
from monitord.ingest.files.time_formats import YEAR_NAME, compact_format, numbers_of
from monitord.ingest.numbers import decimal_marks
from monitord.ingest.paths import Getter
from monitord.ingest.rejection import RejectError
from monitord.ingest.stamps import MIDNIGHT, ORDERS, formats_for, looks_like_time
from monitord.ingest.times import DAY, TimeParser, runs_one_way, time_number

TIME_NAME = re.compile(
    r"(time ?_?stamp|date ?_?time|time|ts|tst|(uhr)?zeit(stempel)?|date|datum|x_value)( \d+)?"
)
TIME_WORD = re.compile(r"time|date|stamp|epoch|zeit|datum|\b(t|ts|tst)\b|_at$|^index$")
_CLOCK_NAME = re.compile(r"time\b|(uhr)?zeit")
# For the hour, the minute and the second: the headings that say so, and the greatest value.
_CLOCK_PARTS = (
    (re.compile(r"hh|hr|hour|stunde|h?ora|heure|uur"), 24),
    (re.compile(r"mm|mn|min|minut."), 59),
    (re.compile(r"ss|sec|se[ckg][ou]nd.?"), 59),
)
_DAY_OF_YEAR = re.compile(r"doy|[jy]day|day.?of.?year|julian.?day")
_MILLISECONDS = re.compile(r"milli(tm|s|se[ck].*)|msec")
_WHOLE_SECONDS = re.compile(r":\d\d:\d\d(?![.,:])")
_MARKED_CLOCK = re.compile(r"([01]?\d|2[0-3])(\.[0-5]\d\.|h)[0-5]\d")  # 08.00.00 or 8h00
_SPREADSHEET_DAY_0 = date(1899, 12, 30)


class Parts(NamedTuple):
    """Columns, those of the date first, and what makes one text of their cells."""

    columns: tuple[str, ...]
    get: Getter


_RUNS: WeakKeyDictionary[Source, dict[str, Parts]] = WeakKeyDictionary()


def parts_of(source: Source, name: str) -> Parts | None:
    """The time of which a column holds only a part, if there is one."""
    return numeric_parts(source, name) or _with_other_half(source, name)


def numeric_parts(source: Source, name: str) -> Parts | None:
    """As `parts_of`, where some parts are plain numbers. Those count only side by side."""
    if source not in _RUNS:
        runs = filter(None, (_run_at(source, at) for at in range(len(source.columns) - 1)))
        _RUNS[source] = {c: run for run in reversed(list(runs)) for c in run.columns}
    found = _RUNS[source]
    if name in source.columns:
        return found.get(name)
    return next((run for column, run in found.items() if fold(column) == fold(name)), None)


def _with_other_half(source: Source, name: str) -> Parts | None:
    """A date and a time of day that are written as such may stand anywhere in the row."""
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
        runs = runs_one_way(_steps(source, _getter(source, day), _written_clock(source, clock).get))
        named = _CLOCK_NAME.match(fold(clock)) or clock.startswith("column ")
        if runs or named or (own == "clock" and TIME_WORD.search(fold(day))):
            exact = TIME_NAME.fullmatch(fold(column)) is not None
            follows = (at > place) == (own == "date")
            ranks[day, clock] = (runs, exact, -abs(at - place), follows)
    if not ranks:
        return None
    day, clock = max(ranks, key=ranks.__getitem__)
    return _joined(_written_date(source, day), _written_clock(source, clock))


def _half(source: Source, name: str) -> str | None:
    """Whether a column is evidently a date, or a clock."""
    get = _getter(source, name)
    content, cells = content_of(source, get), glance(source, get)
    marked = cells and all(map(_MARKED_CLOCK.fullmatch, cells))
    if marked and not all(formats_for([text]) for text in cells):
        return "clock"
    if content == "number" and compact_format(cells) == "%Y%m%d":
        return "date"
    return content if content in ("date", "clock") else None


def _run_at(source: Source, at: int) -> Parts | None:
    """The date that starts at this column, with the clock that follows it."""
    name = source.columns[at]
    # A look at three rows spares a wide table the work on each column of readings.
    if not any(_may_start_a_date(str(cell(source.getter(name), r))) for r in _rows(source)[-3:]):
        return None
    written = _half(source, name) == "date"
    names = source.columns[at : at + 3]
    if calendar := _calendar(source, names) or _day_of_year(source, *names[:2]):
        day, evident = calendar
    elif written:
        day, evident = _written_date(source, name), False
    elif numbered := _numbered_date(source, name):
        day, evident = numbered, False
    else:
        return None
    rest = source.columns[at + len(day.columns) :][:3]
    if rest and _half(source, rest[0]) == "clock":
        clock = _written_clock(source, rest[0])
        if rest[1:] and _MILLISECONDS.fullmatch(fold(rest[1])):
            return _joined(day, _with_milliseconds(source, clock, rest[1]))
        return None if written else _joined(day, clock)
    counted = rest and (_clock_parts(source, day, rest) or _numbered_clock(source, day, rest[0]))
    if not (counted or evident):
        return None
    # A clock that is written as one says more than an hour, wherever it stands.
    for other in source.columns:
        clock = _written_clock(source, other)
        if _half(source, other) == "clock" and _advances(_steps(source, day.get, clock.get)):
            return _joined(day, clock)
    return _joined(day, counted) if counted else day


def _may_start_a_date(text: str) -> bool:
    """A day or a month, a year, a count of days, a date in digits, or one in text."""
    return bool(re.fullmatch(r"[0-3]?\d|(19|20)\d\d|\d{5,8}", _digits(text))) or looks_like_time(
        text
    )


def _calendar(source: Source, names: Sequence[str]) -> tuple[Parts, bool] | None:
    """A year, a month and a day in three columns, and whether that is evident without a clock."""
    if len(names) < 3 or not any(_within(source, name, 1970, 2099) for name in names[::2]):
        return None
    ranks = {}
    for order in ORDERS:
        year, month, day = (names[order.index(part)] for part in "ymd")
        if not _within(source, year, 1970, 2099):
            continue
        parts = _spelt(source, (year, month, day), "-")
        rows = glance(source, parts.get)
        with suppress(ValueError):
            days = [datetime.strptime(text, "%Y-%m-%d") for text in rows if text[-1].isdigit()]
            # With one row a month, what follows the month is a reading.
            daily = 2 * len({(d.year, d.month) for d in days}) <= len(days)
            if days and daily and _like_days(days):
                evident = len(set(days)) > 2 or bool(YEAR_NAME.fullmatch(fold(year)))
                ranks[parts, evident] = (min(days) - max(days), fold(month).startswith("m"))
    return max(ranks, key=ranks.__getitem__, default=None)


def _day_of_year(source: Source, year: str, day: str) -> tuple[Parts, bool] | None:
    """As `_calendar`. Numbers up to 53 may be months or weeks, unless the heading tells."""
    days = _within(source, day, 1, 366) if _within(source, year, 1970, 2099) else []
    named = _DAY_OF_YEAR.fullmatch(fold(day)) is not None
    if not days or not (named or (max(days) > 53 and _like_days(days))):
        return None
    spelt = _spelt(source, (year, day), " ")

    def get(row: Any) -> str:
        with suppress(ValueError):
            return str(datetime.strptime(spelt.get(row), "%Y %j").date())
        return str(spelt.get(row))

    return Parts(spelt.columns, get), named


def _numbered_date(source: Source, name: str) -> Parts | None:
    """A spreadsheet's count of days, or six digits under a heading that calls them a date."""
    named = "dat" in fold(name)
    if named and _within(source, name, 1_01_01, 99_12_31) and not _within(source, name, 0, 73_050):
        return _paired_digits(source, name, 6, "/")
    days = _within(source, name, 36_526, 51_135)  # 2000 to 2039
    # A counter may be as large, but does not stand still for most of the rows.
    if days and (named or (2 * len(set(days)) <= len(days) and _like_days(days))):
        return _computed(source, name, lambda days: str(_SPREADSHEET_DAY_0 + timedelta(days)))
    return None


def _like_days(days: Sequence[Any]) -> bool:
    """Whether they run one way, or change so seldom that one step back is a log's wrap."""
    return 8 * sum(a != b for a, b in pairwise(days)) < len(days) or runs_one_way(pairwise(days))


def _clock_parts(source: Source, day: Parts, names: Sequence[str]) -> Parts | None:
    """An hour, and perhaps a minute and a second, in a column each. The last must be evident."""
    found = None
    for count, (name, (heading, most)) in enumerate(zip(names, _CLOCK_PARTS, strict=False), 1):
        if not (values := _within(source, name, 0, most)):
            break
        clock = _spelt(source, names[:count], ":", ":00" * (count == 1))
        above = _spelt(source, (*day.columns, *names[: count - 1]), " ")
        # Shifts and cavities count up too, but not from 0, nor so far.
        wide = min(values) == 0 and max(values) >= (18 if count == 1 else 30)
        if heading.fullmatch(fold(name)) or (
            wide and _advances(_steps(source, above.get, clock.get))
        ):
            found = clock
    return found


def _numbered_clock(source: Source, day: Parts, name: str) -> Parts | None:
    """A fraction of a day, or the digits of a clock, such as 083000 or 830.

    Seconds since a start, or a part's number, may look the same. But a clock is written as its
    date is, in a number, or shows itself by its many decimals or its leading zero.
    """
    cells, numbers = glance(source, source.getter(name)), _numbers(source, name)
    alike = content_of(source, source.getter(day.columns[0])) == "number"
    named = _CLOCK_NAME.match(fold(name)) is not None or fold(name).startswith("hhmm")
    if numbers and min(numbers) >= 0 and 0 < max(numbers) < 1:
        clock = _computed(source, name, _clock_of_fraction)
        steps = _steps(source, day.get, clock.get)
        evident = alike or any(round(number, 5) != number for number in numbers)
        evident &= named or _advances(steps)
    elif _within(source, name, 0, 24_00_00) and max(numbers) >= 1_00:
        width = 6 if any(len(text) > 4 for text in cells if text.isdecimal()) else 4
        clock = _paired_digits(source, name, width, ":")
        steps = _steps(source, day.get, clock.get)
        alike |= any(text[0] == "0" for text in cells)
        evident = (alike or _advances(steps)) if named else (alike and width == 6 and bool(steps))
    else:
        return None
    if not (evident and runs_one_way(steps) and (alike or steps)):
        return None
    further = [row for row in source.sample if decimal_marks(str(cell(source.getter(name), row)))]
    unread = sum(_seconds(clock.get, row) is None for row in further)
    return clock if unread <= len(further) / 50 else None


def _with_milliseconds(source: Source, clock: Parts, name: str) -> Parts:
    milliseconds = source.getter(name)

    def get(row: Any) -> str:
        fraction = _digits(milliseconds(row)).zfill(3)
        return _WHOLE_SECONDS.sub(lambda match: f"{match[0]}.{fraction}", clock.get(row))

    return Parts((*clock.columns, name), get)


def _clock_of_fraction(fraction: float) -> str:
    """To the second, unless the fraction has the digits to show more."""
    seconds = round(fraction * DAY, 0 if round(fraction, 7) == fraction else 2)
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:05.2f}"


def _steps(source: Source, day: Getter, clock: Getter) -> list[tuple[float, float]]:
    """The clock's steps between rows of the same day."""
    rows = [
        (cell(day, row), at) for row in _rows(source) if (at := _seconds(clock, row)) is not None
    ]
    return [(a[1], b[1]) for a, b in pairwise(rows) if a[0] == b[0]]


def _advances(steps: list[tuple[float, float]]) -> bool:
    """Whether a column runs one way for longer than readings would by chance."""
    return sum(a != b for a, b in steps) > 7 and runs_one_way(steps)


def _seconds(clock: Getter, row: Any) -> float | None:
    seconds = TimeParser(undated=True).parse_or_nan(cell(clock, row))
    return None if math.isnan(seconds) else seconds


def _joined(day: Parts, clock: Parts) -> Parts:
    def get(row: Any) -> str:
        time = clock.get(row)
        return time and f"{day.get(row)} {time}"

    return Parts(day.columns + clock.columns, get)


def _written_date(source: Source, name: str) -> Parts:
    get = _getter(source, name)
    return Parts((name,), lambda row: MIDNIGHT.sub("", _digits(get(row))))


def _written_clock(source: Source, name: str) -> Parts:
    get = _getter(source, name)
    return Parts((name,), lambda row: t if ":" in (t := str(get(row))) else re.sub("[.h]", ":", t))


def _spelt(source: Source, names: Sequence[str], mark: str, end: str = "") -> Parts:
    """Whole numbers, with two digits at least, and a mark between them."""
    getters = list(map(source.getter, names))

    def get(row: Any) -> str:
        cells = [_digits(get(row)) for get in getters]
        return mark.join(text and text.zfill(2) for text in cells) + end

    return Parts(tuple(names), get)


def _paired_digits(source: Source, name: str, width: int, mark: str) -> Parts:
    """83000 as 08:30:00, since a spreadsheet drops the zeros that lead."""
    get = source.getter(name)

    def get_text(row: Any) -> str:
        digits = _digits(get(row))
        return digits and mark.join(re.findall("..?", digits.zfill(width)))

    return Parts((name,), get_text)


def _computed(source: Source, name: str, text_of: Callable[[float], str]) -> Parts:
    """A cell that gives no text stays as it is, to be refused."""
    get = source.getter(name)

    def get_text(row: Any) -> str:
        try:
            return text_of(time_number(str(get(row))))
        except (RejectError, OverflowError):
            return str(get(row))

    return Parts((name,), get_text)


def _digits(raw: Any) -> str:
    return str(raw).strip().removesuffix(".0")


def _numbers(source: Source, name: str) -> list[float]:
    """A column's first numbers; none unless most cells hold one. A row of units does not."""
    cells = glance(source, source.getter(name))
    numbers = numbers_of(cells)
    return numbers if 2 * len(numbers) > len(cells) else []


def _within(source: Source, name: str, least: int, most: int) -> list[float]:
    """`_numbers`, if they are all whole and within these bounds."""
    numbers = _numbers(source, name)
    return numbers if all(least <= x <= most and x % 1 == 0 for x in numbers) else []


def _rows(source: Source) -> list[Any]:
    return source.sample[:GLANCE]


def _getter(source: Source, name: str) -> Getter:
    return source.getter(name) if name in source.columns else source.require(name)
