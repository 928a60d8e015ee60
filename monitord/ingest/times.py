"""Time stamps as devices and spreadsheets write them, to seconds since 1970."""

import re
from collections.abc import Hashable
from datetime import UTC, date, datetime, time, timedelta
from itertools import repeat
from operator import itemgetter, sub
from typing import Any
from zoneinfo import ZoneInfo

from monitord.ingest.numbers import decimal_marks, parse_number
from monitord.ingest.rejection import RejectError, shown

HOUR, DAY = 3600.0, 86400.0
EPOCH = datetime(1970, 1, 1)
EARLIEST, LATEST = -62135596800.0, 253402300799.0  # the years 1 to 9999

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SPREADSHEET_1970 = 25569  # days from 1899-12-30
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
)
_FLAGS = re.IGNORECASE | re.ASCII
TIME_OF_DAY = re.compile(_CLOCK, _FLAGS)
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?!\d+ \d|\d+\D\d+,)"  # 1 2.5 and 1.2,5 are pairs of numbers
    r"(?P<a>\d{4}|\d\d?|[a-z]{3,9})(?:[-/ ]|\. ?)(?P<b>\d\d?|[a-z]{3,9})(?:[-/ ]|[.,] ?)"
    rf"(?P<c>\d{{4}}|\d\d?)(?:(?:[t_-]|,? ){_CLOCK})?",
    _FLAGS,
)


def looks_like_time(text: str) -> bool:
    text = " ".join(text.split())
    return bool(_STAMP.fullmatch(text) or TIME_OF_DAY.fullmatch(text))


def time_number(text: str) -> float:
    """A stamp as a number, exact if whole. A comma in it marks decimals, never thousands."""
    marks = decimal_marks(text)
    if marks and text.isdecimal():
        return int(text)
    return parse_number(text, "," if "," in text and "," in marks else ".")


def unordered_date(text: str) -> tuple[int, int, int] | None:
    """The numbers of a date such as 01/03/2025, which does not say where its day is."""
    match = _STAMP.fullmatch(" ".join(text.split()))
    if match and len(match["a"]) <= 2 and match["b"].isdigit():
        return int(match["a"]), int(match["b"]), int(match["c"])
    return None


class TimeParser:
    """Reads the stamps of one field. It remembers enough to order the hour that repeats in autumn.

    `day_first` and `undated` are what a whole file has shown: the order of 01/03/2025, and that
    its stamps are times of day alone, which then start on 1970-01-01.

    >>> TimeParser(zone="Europe/Berlin").parse("2025-03-01 09:00:00")
    1740816000.0
    """

    def __init__(
        self,
        format: str | None = None,
        zone: str = "UTC",
        day_first: bool | None = None,
        undated: bool = False,
    ) -> None:
        self.format = format
        self.zone = None if zone == "UTC" or undated else ZoneInfo(zone)
        self._epoch = format in (None, "spreadsheet", *_PER_SECOND)  # a number counts from an epoch
        self._day_first = day_first
        self._undated = undated
        self._last_undated = 0.0
        self._steady = (0.0, 0.0, 0.0)  # between these wall times the zone has this offset
        self._recent: dict[Hashable, tuple[float, float]] = {}  # last time and the step to it

    def parse(self, raw: Any, stream: Hashable = None) -> float:
        """Raises `RejectError`. Order is judged among the stamps of the same `stream`."""
        if self.format is None:
            kind = type(raw)
            if kind is str:
                # Without the dash, a row of digits could pass for a compact ISO date.
                if raw[4:5] == "-" and "1" < raw < "9":
                    try:
                        moment = datetime.fromisoformat(raw)
                    except ValueError:
                        pass
                    else:
                        if moment.tzinfo is None:
                            return self._from_wall(moment, stream)
                        return moment.timestamp()
                elif len(raw) in (10, 13) and raw.isdecimal():
                    return self.parse(int(raw))
            elif kind is int or kind is float:
                if 100_000_000_000 <= raw < 10_000_000_000_000:
                    return raw / 1000  # type: ignore[no-any-return]
                if 0 <= raw < 100_000_000_000:
                    return float(raw)
        try:
            if type(raw) is int and self._epoch:
                seconds = self._from_number(raw, stream)
            else:
                seconds = self._parse_any(raw, stream)
        except (ValueError, OverflowError, re.error):
            if self.format is None:
                problem = "is not a time; use RFC 3339 or epoch time, or set `time_format`"
            else:
                problem = f"does not fit `time_format: {self.format}`"
            raise RejectError("bad_time", f"{shown(raw)} {problem}") from None
        if not EARLIEST <= seconds <= LATEST:
            problem = "is outside the years 1 to 9999; check the unit in `time_format`"
            raise RejectError("bad_time", f"{shown(raw)} {problem}")
        return seconds

    def parse_iso(self, cells: list[str]) -> list[float] | None:
        """A column of ISO stamps all at once, or None if any needs `parse`."""
        try:
            if self.format or set(map(itemgetter(4), cells)) != {"-"}:
                return None
            moments = list(map(datetime.fromisoformat, cells))
            if moments[0].tzinfo is None and self.zone is not None:
                return None
            epoch = EPOCH if moments[0].tzinfo is None else EPOCH.replace(tzinfo=UTC)
            seconds = list(map(timedelta.total_seconds, map(sub, moments, repeat(epoch))))
        except (ValueError, TypeError, IndexError):
            return None
        return seconds if min(seconds) >= EARLIEST and max(seconds) <= LATEST else None

    def _parse_any(self, raw: Any, stream: Hashable) -> float:
        if isinstance(raw, date | time):  # a spreadsheet's own cell needs no format
            return self._from_text(raw.isoformat(), stream)
        if isinstance(raw, bool) or not isinstance(raw, str | int | float):
            raise ValueError
        text = " ".join(str(raw).replace("\0", "").split())
        if len(text) > 100:
            raise ValueError
        if self.format and not self._epoch:
            text = text.removesuffix(".0") if isinstance(raw, float) else text
            return self._from_moment(datetime.strptime(text, self.format), stream)
        if decimal_marks(text):
            try:
                return self._from_number(time_number(text), stream)
            except RejectError:
                raise ValueError from None
        if self.format is not None:
            raise ValueError
        return self._from_text(text, stream)

    def _from_number(self, number: float, stream: Hashable) -> float:
        if self.format == "spreadsheet":
            wall = EPOCH + timedelta(seconds=round((number - _SPREADSHEET_1970) * DAY, 3))
            return self._from_wall(wall, stream)
        if self.format is not None:
            return number / _PER_SECOND[self.format]
        if 19e12 <= number < 22e12:  # as milliseconds this would be the 27th century
            return self._from_wall(datetime.strptime(f"{number:.0f}", "%Y%m%d%H%M%S"), stream)
        size = abs(number)
        return number / (
            1 if size < 1e11 else 10**3 if size < 1e14 else 10**6 if size < 1e17 else 10**9
        )

    def _from_text(self, text: str, stream: Hashable) -> float:
        if clock := TIME_OF_DAY.fullmatch(text):
            if not self._undated:
                raise RejectError("bad_time", f"{shown(text)} has no date; send a whole time stamp")
            seconds = _since_midnight(clock)
            # Going back by more than half a day means that midnight has passed.
            days = max(0.0, (self._last_undated - seconds + DAY / 2) // DAY)
            self._last_undated = seconds + days * DAY
            return self._last_undated
        match = _STAMP.fullmatch(text)
        if match is None:
            return self._from_moment(datetime.fromisoformat(text), stream)
        wall = self._midnight(match)
        if match["hour"]:
            wall += timedelta(seconds=_since_midnight(match))
        if not match["utc"] and not match["sign"]:
            return self._from_wall(wall, stream)
        offset = int(match["hours"] or 0) * HOUR + int(match["minutes"] or 0) * 60
        return (wall - EPOCH).total_seconds() + (offset if match["sign"] == "-" else -offset)

    def _midnight(self, match: re.Match[str]) -> datetime:
        a, b, c = match.group("a", "b", "c")
        if len(a) == 4 and a.isdigit():
            return datetime(int(a), _month(b), int(c))
        if not (a + b).isdigit():
            day, month = (a, b) if a.isdigit() else (b, a)
        elif self._day_first is None:
            fix = 'set `time_format`, such as "%d.%m.%Y %H:%M:%S" or "%m/%d/%Y %H:%M"'
            raise RejectError("bad_time", f"{shown(match[0])} may have day or month first; {fix}")
        else:
            day, month = (a, b) if self._day_first else (b, a)
        century = 0 if len(c) == 4 else 2000 if int(c) < 69 else 1900  # as POSIX has it
        return datetime(century + int(c), _month(month), int(day))

    def _from_moment(self, moment: datetime, stream: Hashable) -> float:
        return moment.timestamp() if moment.tzinfo else self._from_wall(moment, stream)

    def _from_wall(self, moment: datetime, stream: Hashable) -> float:
        wall = (moment - EPOCH).total_seconds()
        if self.zone is None:
            return wall
        start, end, offset = self._steady
        if start < wall < end:
            return wall - offset
        before, offset, after = (self._offset(moment + timedelta(hours=h)) for h in (-6, 0, 6))
        if before == after:
            self._steady = (wall - 2 * HOUR, wall + 2 * HOUR, offset)
            return wall - offset
        first, second = wall - offset, wall - self._offset(moment.replace(fold=1))
        last, step = self._recent.get(stream, (EARLIEST, 0.0))
        # A stamp a few seconds late is only late. In sparse data, the pace tells which hour.
        repeated = first < last - 60 or second == last + step
        seconds = second if first < second and repeated and last < second + HOUR else first
        if len(self._recent) > 100_000:
            self._recent.clear()
        self._recent[stream] = (seconds, seconds - last if last > EARLIEST else 0.0)
        return seconds

    def _offset(self, moment: datetime) -> float:
        return ((self.zone and self.zone.utcoffset(moment)) or timedelta()).total_seconds()


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in _MONTHS].index(True) + 1


def _since_midnight(match: re.Match[str]) -> float:
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    seconds = hour * HOUR + minute * 60 + second
    if minute > 59 or second >= 61 or seconds > DAY + 1:  # 24:00 and leap seconds do occur
        raise ValueError
    return seconds
