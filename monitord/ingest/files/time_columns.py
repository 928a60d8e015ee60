"""Which column holds a table's times, and how it writes them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from itertools import islice

from monitord.common.errors import InputError
from monitord.ingest.files.columns import GLANCE, content_of, texts
from monitord.ingest.files.layout import fold
from monitord.ingest.files.source import Source
from monitord.ingest.numbers import parse_number
from monitord.ingest.paths import Getter
from monitord.ingest.rejection import RejectError, shown
from monitord.ingest.times import TimeParser, time_number, unordered_date

_TIME_NAME = re.compile(r"time ?_?stamp|date ?_?time|time|ts|tst|zeit(stempel)?|date|datum")
_TIME_WORD = re.compile(r"time|date|stamp|epoch|zeit|datum|\b(t|ts|tst)\b|_at$")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_YEAR_NAME = re.compile(r"year|yr|jahr|année|año|anno")
_MONTH_FORMATS = ("%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%Y")


def time_column(source: Source, taken: Collection[str] = (), alone: bool = False) -> str | None:
    """The column that evidently holds the rows' times. `taken` are folded names that do not.

    With `alone`, no column is needed for values.
    """
    ranks = {}
    for name in source.columns:
        get, folded = source.getter(name), fold(name)
        content = None if folded in taken else content_of(source, get)
        exact, hinted = bool(_TIME_NAME.fullmatch(folded)), bool(_TIME_WORD.search(folded))
        if folded not in taken and (format := _period_format(source, name, get)):
            # Beside a finer time, or unless it moves on with each row, it is only a label.
            cells = islice(texts(get, source.sample), GLANCE)
            starts = [datetime.strptime(text, format) for text in cells]
            if starts == sorted(set(starts)) and len(source.columns) > 1:
                ranks[name] = (False, False, hinted, False)
        elif content == "number":
            # `cycle time` is a measurement, and so is a `time` that stands alone.
            epoch = (
                hinted and sorted(numbers := _numbers(source, get) or [0])[len(numbers) // 2] > 1e8
            )
            if epoch or (exact and (alone or len(source.columns) > 1)):
                ranks[name] = (epoch, exact, hinted, False)
        elif content is not None:
            ranks[name] = (True, exact, hinted, content == "stamp")
    return max(ranks, key=ranks.__getitem__, default=None)


def time_reader(
    source: Source, name: str, format: str | None = None, zone: str = "UTC"
) -> tuple[Getter, TimeParser]:
    """How to get and parse a row's time. A date column and a time-of-day column are joined."""
    get = source.require(name)
    content = content_of(source, get)
    whole_format = format is None or ("%d" in format and "%M" in format)
    if whole_format and (half := other_half(source, name)):
        other = source.getter(half)
        get, content = _joined(get, other) if content == "date" else _joined(other, get), "stamp"
    if format := format or _period_format(source, name, get):
        return get, TimeParser(format, zone)
    if content == "number":
        return get, TimeParser(_number_format(source, name, get), zone)
    return get, TimeParser(None, zone, _day_first(source, name, get), undated=content == "clock")


def other_half(source: Source, name: str) -> str | None:
    """The column with the time of day for one of dates, or the reverse."""
    wanted = {"date": "clock", "clock": "date"}.get(content_of(source, source.require(name)) or "")
    # Not any time of day belongs to a date: it could be a duration.
    named = [c for c in source.columns if _TIME_WORD.search(fold(c)) or c.startswith("column ")]
    named.sort(key=lambda column: not _TIME_NAME.fullmatch(fold(column)))
    for column in named if wanted else ():
        own = wanted == "date" or re.match(r"time|(uhr)?zeit|column ", fold(column))
        if own and content_of(source, source.getter(column)) == wanted:
            return column
    return None


def _joined(day: Getter, clock: Getter) -> Getter:
    return lambda row: f"{day(row)} {clock(row)}" if clock(row) != "" else ""


def _number_format(source: Source, name: str, get: Getter) -> str | None:
    numbers = _numbers(source, get)
    if numbers and all(_COMPACT_DATE.fullmatch(f"{number:.15g}") for number in numbers):
        return "%Y%m%d"
    if not numbers or not all(25_569 <= number < 73_051 for number in numbers):  # 1970 to 2099
        return None
    if "dat" in fold(name) or any(round(number, 3) != number for number in numbers):
        return "spreadsheet"
    raise InputError(
        f"{source.name}: {numbers[0]:g} in '{name}' may be a spreadsheet's date or seconds; "
        "set `time_format: spreadsheet` or `time_format: s`"
    )


def _day_first(source: Source, name: str, get: Getter) -> bool | None:
    dates = [found for text in texts(get, source.sample) if (found := unordered_date(text))]
    if not dates:
        return None
    days, _, years = map(set, zip(*dates, strict=True))
    year_may_lead = max(years) < 32 and len(days) == 1 and len(years) > 1  # 25/03/01, 25/03/02
    doubt, seen = None, ""
    for text in () if year_may_lead else texts(get, source.records()):
        if text[:10] != seen and (found := unordered_date(text)):
            seen, (first, second, _) = text[:10], found
            if min(first, second) <= 12 < max(first, second) <= 31:
                return first > 12
            doubt = doubt or (text if first != second else None)
    if doubt is None and not year_may_lead:
        return True
    example = doubt or next(filter(unordered_date, texts(get, source.sample)))
    raise _unknown_order(source, name, example)


def _unknown_order(source: Source, name: str, example: str) -> InputError:
    match = re.match(r"\d+(\D+)\d+\D+(\d+)(.*)", example)
    mark, year, rest = match.groups() if match else ("/", "2000", "")
    clock = ["", " %H:%M", " %H:%M:%S"][min(2, rest.count(":"))]
    if re.search("[ap]m", rest, re.IGNORECASE):
        clock = clock.replace("%H", "%I") + " %p"
    tail = mark + ("%Y" if len(year) == 4 else "%y") + clock
    return InputError(
        f"{source.name}: nothing in '{name}' shows where the day is in {shown(example)}; "
        f'set `time_format: "%d{mark}%m{tail}"` or `time_format: "%m{mark}%d{tail}"`'
    )


def _numbers(source: Source, get: Getter) -> list[float]:
    numbers = []
    for text in texts(get, source.sample):
        try:
            numbers.append(parse_number(time_number(text)))
        except RejectError:
            continue
    return numbers


def _period_format(source: Source, name: str, get: Getter) -> str | None:
    """For a column of years or of months."""
    cells = list(islice(texts(get, source.sample), GLANCE))
    for format in ("%Y",) * bool(_YEAR_NAME.fullmatch(fold(name))) + _MONTH_FORMATS:
        with suppress(ValueError):
            if [datetime.strptime(text, format) for text in cells]:
                return format
    return None
