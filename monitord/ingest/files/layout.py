"""Finds a table's separator and header among titles, export details and units."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from monitord.ingest.numbers import decimal_marks, means_absent
from monitord.ingest.stamps import looks_like_time

Row = Sequence[Any]

_SEPARATORS = "\t;,|"
_USUAL_NAMES = frozenset({"time", "timestamp", "date", "value", "topic", "payload", "tag"})
_FILLER = re.compile(r"[\s\0\x1a\ufeff]*(```\w*\s*)?")  # a code fence comes from pasting
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|sum|summe|gesamt|somme|suma|average|mean|mittelwert|min|max):?",
    re.IGNORECASE,
)


def fold(name: str) -> str:
    """A column's name without the letter case and padding that do not matter."""
    name = unicodedata.normalize("NFKC", name).replace("\ufeff", "").removeprefix("# ")
    return " ".join(name.casefold().split())


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and _FILLER.fullmatch(cell) is not None


def width(row: Row) -> int:
    """The number of cells in a row, without the empty ones at its end."""
    return next((at for at in range(len(row), 0, -1) if not is_blank(row[at - 1])), 0)


def is_datum(cell: Any) -> bool:
    if not isinstance(cell, str):
        return True
    if is_blank(cell):
        return False
    return bool(decimal_marks(cell)) or means_absent(cell) or looks_like_time(cell)


def find_separator(lines: Sequence[str], names: Collection[str]) -> str:
    """The separator that yields most numbers and times, among those that also split the header."""
    if declared := re.match(r'\s*"?sep=([^\r\n" ])', "".join(lines[:1]), re.IGNORECASE):
        return declared[1]
    scores = {}
    for separator in _SEPARATORS:
        if not any(separator in line for line in lines):
            continue
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        header = find_header(rows, names)
        if header is None or len(rows[header]) > 1:
            data = sum(is_datum(cell) for row in rows[-20:] for cell in row[:200])
            scores[separator] = (data, sum(len(row) > 1 for row in rows))
    # With a single column, commas are decimal marks.
    return max(scores, key=scores.__getitem__, default=";")


def find_header(rows: Sequence[Row], names: Collection[str]) -> int | None:
    """The index of the row with the column names, if any. `names` are those sought, folded."""
    filled = [at for at, row in enumerate(rows) if width(row)]
    if not filled:
        return None
    data = {at: {i for i, cell in enumerate(rows[at][:200]) if is_datum(cell)} for at in filled}
    shapes = Counter(frozenset(data[at]) for at in reversed(filled) if data[at])
    shape = shapes.most_common(1)[0][0] if shapes else frozenset()
    body = [at for at in filled if data[at] == shape]
    full = Counter(width(rows[at]) for at in reversed(body)).most_common(1)[0][0]
    first = body[0] if shape else len(rows)
    gap = max((at for at in filled if at < first and at - 1 not in filled), default=0)

    scores = {}
    for at in filled:
        cells = {fold(str(cell)) for cell in rows[at] if not is_blank(cell)}
        named = sum(cell in names for cell in cells)
        over_data = any(i in shape - data[at] and not is_blank(c) for i, c in enumerate(rows[at]))
        if (at < first and (named or over_data or not data[at])) or (named and not data[at]):
            comment = str(rows[at][0]).startswith("#")
            fits = min(len(cells), full)
            known = named + len(cells & _USUAL_NAMES)
            scores[at] = (fits > 1, known, not data[at], fits, not comment, at >= gap)
    return max(scores, key=scores.__getitem__, default=None)


def summary_rows(rows: Sequence[Any]) -> list[int]:
    """Which of a table's last rows are totals or averages of the others."""
    found = []
    for at in range(len(rows) - 1, max(0, len(rows) - 6), -1):
        row = rows[at] if isinstance(rows[at], list) else []
        column = next((i for i, cell in enumerate(row) if not is_blank(cell)), None)
        if column is None or not _TOTAL.fullmatch(str(row[column]).strip()):
            break
        # In a long table, `Total` may well be the name of a tag.
        if any(isinstance(other, list) and other[column] == row[column] for other in rows[:at]):
            break
        found.append(at)
    return found
