"""What a file's columns hold, and how they write their numbers and times."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from datetime import date, time
from itertools import chain, islice
from typing import Any

from monitord.errors import InputError
from monitord.ingest.layout import fold
from monitord.ingest.numbers import decimal_marks, means_absent, parse_number
from monitord.ingest.paths import Getter
from monitord.ingest.refusal import Refused, shown
from monitord.ingest.source import Source, cell
from monitord.ingest.times import (
    TIME_OF_DAY,
    TimeParser,
    looks_like_time,
    time_number,
    unordered_date,
)

_GLANCE = 50  # rows that tell what a column holds
_TIME_NAME = re.compile(r"time ?_?stamp|date ?_?time|time|ts|tst|zeit(stempel)?|date|datum")
_TIME_WORD = re.compile(r"time|date|stamp|epoch|zeit|datum|\b(t|ts|tst)\b|_at$")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def _texts(get: Getter, records: Iterable[Any]) -> Iterator[str]:
    """The cells that hold something."""
    for record in records:
        raw = cell(get, record)
        if isinstance(raw, date | time):
            yield raw.isoformat()
        elif isinstance(raw, str) and not means_absent(raw):
            yield raw.strip()
        elif isinstance(raw, int | float):
            yield str(raw).removesuffix(".0")


def _content(source: Source, get: Getter) -> str | None:
    """What most of the first cells are: a number, a date, a clock (time of day) or a stamp."""

    def kind(text: str) -> str | None:
        if decimal_marks(text):
            return "number"
        if not looks_like_time(text):
            return None
        return "clock" if TIME_OF_DAY.fullmatch(text) else "stamp" if ":" in text else "date"

    kinds = Counter(map(kind, islice(_texts(get, source.sample), _GLANCE)))
    return max(kinds, key=lambda name: (kinds[name], name is not None), default=None)


def _numbers(source: Source, get: Getter) -> list[float]:
    numbers = []
    for text in _texts(get, source.sample):
        try:
            numbers.append(parse_number(time_number(text)))
        except Refused:
            continue
    return numbers


def numeric_columns(source: Source) -> list[str]:
    columns = dict.fromkeys(filter(None, source.columns))
    return [name for name in columns if _content(source, source.getter(name)) == "number"]


def time_column(source: Source, taken: Collection[str] = ()) -> str | None:
    """The column that evidently holds the rows' times. `taken` are folded names that do not."""
    ranks = {}
    for name in source.columns:
        get, folded = source.getter(name), fold(name)
        content = None if folded in taken else _content(source, get)
        exact, hinted = bool(_TIME_NAME.fullmatch(folded)), bool(_TIME_WORD.search(folded))
        if content == "number":
            # `cycle time` is a measurement, and so is a `time` that stands alone.
            epoch = (
                hinted and sorted(numbers := _numbers(source, get) or [0])[len(numbers) // 2] > 1e8
            )
            if epoch or (exact and len(source.columns) > 1):
                ranks[name] = (epoch, exact, hinted, False)
        elif content is not None:
            ranks[name] = (True, exact, hinted, content == "stamp")
    return max(ranks, key=ranks.__getitem__, default=None)


def time_reader(
    source: Source, name: str, format: str | None = None, zone: str = "UTC"
) -> tuple[Getter, TimeParser]:
    """How to get and parse a row's time. A date column and a time-of-day column are joined."""
    get = source.require(name)
    content = _content(source, get)
    whole_format = format is None or ("%d" in format and "%M" in format)
    if content in ("date", "clock") and whole_format:
        wanted = "clock" if content == "date" else "date"
        # Not any time of day belongs to a date: it could be a duration.
        named = [c for c in source.columns if _TIME_WORD.search(fold(c)) or c.startswith("column ")]
        named.sort(key=lambda column: not _TIME_NAME.fullmatch(fold(column)))
        for column in named:
            own = wanted == "date" or re.match(r"time|(uhr)?zeit|column ", fold(column))
            if own and _content(source, other := source.getter(column)) == wanted:
                get = _joined(get, other) if content == "date" else _joined(other, get)
                content = "stamp"
                break
    if format is not None:
        return get, TimeParser(format, zone)
    if content == "number":
        return get, TimeParser(_number_format(source, name, get), zone)
    return get, TimeParser(None, zone, _day_first(source, name, get), undated=content == "clock")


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
    dates = [found for text in _texts(get, source.sample) if (found := unordered_date(text))]
    if not dates:
        return None
    days, _, years = map(set, zip(*dates, strict=True))
    year_may_lead = max(years) < 32 and len(days) == 1 and len(years) > 1  # 25/03/01, 25/03/02
    doubt, seen = None, ""
    for text in () if year_may_lead else _texts(get, source.records()):
        if text[:10] != seen and (found := unordered_date(text)):
            seen, (first, second, _) = text[:10], found
            if min(first, second) <= 12 < max(first, second) <= 31:
                return first > 12
            doubt = doubt or (text if first != second else None)
    if doubt is None and not year_may_lead:
        return True
    example = doubt or next(filter(unordered_date, _texts(get, source.sample)))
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


def _written(get: Getter, records: Iterable[Any]) -> Iterator[tuple[str, str]]:
    """Numbers that are text and hold a point or a comma, with the decimal marks they allow."""
    for record in records:
        text = cell(get, record)
        if (
            isinstance(text, str)
            and ("." in text or "," in text)
            and (marks := decimal_marks(text))
        ):
            yield text, marks


def decimal_mark(source: Source, name: str) -> str | None:
    """The column's decimal mark; None if its first rows have no need of one."""
    get = source.require(name)
    written = list(_written(get, source.sample))
    votes = Counter(marks for _, marks in written if len(marks) == 1)
    if votes:
        return votes.most_common(1)[0][0]
    if not written:
        return None
    # So far every number is like 1.234 or 1,234, where the mark may be one of thousands.
    example = written[0][0]
    others = chain.from_iterable(
        _written(source.getter(column), source.sample[:_GLANCE]) for column in source.columns
    )
    elsewhere = {marks for _, marks in others if len(marks) == 1}
    if all("." in text for text, _ in written):
        hundreds = any(re.fullmatch(r"\d{3}", text) for text in _texts(get, source.sample))
        if source.separator == "," or "." in elsewhere or not (elsewhere or hundreds):
            return "."
    for _, marks in _written(get, source.records()):
        if len(marks) == 1:
            return marks
    if len(elsewhere) == 1 and all("," in text for text, _ in written):
        return elsewhere.pop()
    raise InputError(
        f"{source.name}: the mark in {shown(example)} in '{name}' may be for decimals or for "
        'thousands; set `decimal: ","` or `decimal: "."` to name the decimal one'
    )
