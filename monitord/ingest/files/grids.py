"""Files of rows and columns: delimited text, workbooks and the output of `mosquitto_sub -v`."""

import csv
import io
import re
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from monitord.common.errors import InputError
from monitord.ingest.files import layout
from monitord.ingest.files.source import BLOCK, Block, Source, in_blocks
from monitord.ingest.files.textfile import TextFile
from monitord.ingest.rejection import RejectError, quoted
from monitord.ingest.stamps import looks_like_time

HEAD_ROWS = 100  # the header lies within these
_LEAST_ROWS = 10
_LINE_END = re.compile(r"\r\n?|\n")
_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"


class _Grid(Source):
    _skip = 0  # rows above the data

    def blocks(self) -> Iterator[Block]:
        held = None
        for block in self._blocks():
            if held is not None:
                yield held
            held = block
        if held is not None:
            for at in layout.summary_rows(held.rows):
                problem = "this row sums up the others, so it is left out"
                held.rows[at] = RejectError("bad_row", problem)
                held.regular = False
            yield held

    @abstractmethod
    def _blocks(self) -> Iterator[Block]: ...

    def _name_columns(self, head: Sequence[layout.Row], names: Collection[str]) -> None:
        header = layout.find_header(head, names)
        if header is None:
            count = max(map(layout.width, head), default=0)
            self.columns = [f"column {number + 1}" for number in range(count)]
            return
        self._skip = header + 1
        titles = head[header][: layout.width(head[header])]
        whole = (int(t) if isinstance(t, float) and t.is_integer() else t for t in titles)
        self.columns = [" ".join(str(title).split()) for title in whole]

    def _fitted(self, numbered: Iterable[tuple[int, list[Any]]]) -> Iterator[tuple[int, Any]]:
        count = len(self.columns)
        for line, row in numbered:
            used = layout.width(row)
            if used > count:
                fix = "; quote cells that hold the separator" if self.separator else ""
                problem = f"{used} cells stand under {count} headings{fix}"
                yield line, RejectError("bad_row", problem)
            elif used:
                yield line, row[:count] + [""] * (count - len(row))


class Delimited(_Grid):
    kind = "csv"

    def __init__(self, file: TextFile, head: Sequence[str], names: Collection[str]) -> None:
        super().__init__(file)
        self.separator = layout.find_separator(head, names)
        try:
            self._name_columns(list(self._reader(head)), names)
        except csv.Error:
            raise InputError(f"{self.name} is not a table; use CSV, xlsx or JSON") from None
        if self.separator == "," and self.columns == ["column 1", "column 2"]:
            self.remark = "; if its commas are decimal marks, put a heading above the numbers"

    def _reader(self, lines: Iterable[str]) -> Any:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def _blocks(self) -> Iterator[Block]:
        count, first = {len(self.columns)}, itemgetter(0)
        with self.file.text() as text:
            reader = self._reader(text)
            try:
                list(islice(reader, self._skip))
                start = reader.line_num + 1
                while rows := list(islice(reader, BLOCK)):
                    lines: Sequence[int] = range(start, reader.line_num + 1)
                    if len(lines) != len(rows) or len(rows) < BLOCK:
                        lines = list(self._starts(rows, start))
                    start = reader.line_num + 1
                    # A full block whose rows all start with something needs no closer look.
                    even = len(rows) == BLOCK and set(map(len, rows)) == count != {0}
                    if even and all(map(str.strip, map(first, rows))):
                        yield Block(lines, rows, True)
                        continue
                    for block in in_blocks(self._fitted(zip(lines, rows, strict=True))):
                        block.regular = RejectError not in map(type, block.rows)
                        yield block
            except csv.Error:
                problem = f"a cell runs on for over {csv.field_size_limit():,} characters"
                place = f"{self.name}, line {reader.line_num}"
                raise InputError(f"{place}: {problem}; close the quote above it") from None

    def _starts(self, rows: list[list[str]], line: int) -> Iterator[int]:
        for row in rows:
            yield line
            for cell in row:
                further = _LINE_END.split(cell)[1:] if "\n" in cell or "\r" in cell else []
                if not cell.startswith(("{", "[")) and any(map(self._is_row, further)):
                    problem = "an open quote swallows the rows below it; close or remove it"
                    raise InputError(f"{self.name}, line {line}: {problem}")
                line += len(further)
            line += 1

    def _is_row(self, text: str) -> bool:
        cells = text.split(self.separator)
        return len(cells) == len(self.columns) and any(map(layout.is_datum, cells))


class Workbook(_Grid):
    """One sheet of a workbook. It is compressed as a whole, so it is read into memory."""

    kind = "workbook"

    def __init__(self, file: TextFile, sheet: str | None, names: Collection[str]) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        super().__init__(file)
        with file.binary() as binary:
            data = io.BytesIO(binary.read())
        self._rows: list[list[Any]] = []
        try:
            book = CalamineWorkbook.from_filelike(data)
            visible = [
                s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible
            ]
            named = [s for s in book.sheet_names if layout.fold(s) == layout.fold(sheet or "")]
            chosen, best = "", (-1, False, False)
            for title in visible if sheet is None else named:
                rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
                if (rank := _sheet_rank(rows, names)) > best:
                    chosen, best, self._rows = title, rank, rows
                if best == (len(names), True, True):
                    break
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic in the Rust reader is no Exception
            problem = "is damaged, has a password or is no workbook; save it as xlsx or CSV"
            raise InputError(f"{self.name} {problem}") from None
        if sheet is not None and not named:
            raise InputError(f"{self.name} has no sheet '{sheet}', only {quoted(book.sheet_names)}")
        if len(book.sheet_names) > 1:
            self.remark = f" on sheet '{chosen}'; `sheet` chooses among {quoted(book.sheet_names)}"
        self._name_columns(self._rows[:HEAD_ROWS], names)

    def _blocks(self) -> Iterator[Block]:
        return in_blocks(self._fitted(islice(enumerate(self._rows, 1), self._skip, None)))


def _sheet_rank(rows: Sequence[layout.Row], names: Collection[str]) -> tuple[int, bool, bool]:
    """Ranks a sheet: by the columns sought, then by having more rows than a cover sheet."""
    cells = {layout.fold(str(cell)) for row in rows[:HEAD_ROWS] for cell in row}
    data = sum(any(map(layout.is_datum, row)) for row in rows[:HEAD_ROWS])
    return len(cells.intersection(names)), data >= _LEAST_ROWS, data > 0


class MessageLog(Source):
    """A topic, a space and a payload on each line. Indented JSON may run over several."""

    kind = "messages"

    # A topic may hold spaces too, so a payload that shows where it starts is looked for first.
    _LINE = re.compile(rf"""([^{{\["]+?) ([{{\["].*)|(.*/.*) ({_NUMBER})|(\S+) ?(.*)""", re.DOTALL)

    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        self.columns = ["topic", "payload"]

    @classmethod
    def fits(cls, head: Sequence[str]) -> bool:
        def is_message(line: str) -> bool:
            topic, _, payload = line.strip().partition(" ")
            if not payload or re.search(r"[,;|\t\"]", topic) or looks_like_time(topic):
                return False
            plain = re.fullmatch(rf"\{{.*|{_NUMBER}", payload)
            return bool(re.search(r"[^\W\d]", topic) and ("/" in topic or plain))

        verdicts = [is_message(line) for line in head if not cls._continues(line)]
        return any(verdicts[:1]) and sum(verdicts) >= 0.8 * len(verdicts)

    @staticmethod
    def _continues(line: str) -> bool:
        return line[0] in ' \t\r\n}]"`'

    def blocks(self) -> Iterator[Block]:
        return in_blocks(self._messages())

    def _messages(self) -> Iterator[tuple[int, list[str]]]:
        start, parts = 0, list[str]()
        with self.file.text() as text:
            for number, line in enumerate(text, 1):
                if layout.is_blank(line):
                    continue
                if parts and not self._continues(line):
                    yield start, self._split(parts)
                    parts = []
                start = start if parts else number
                parts.append(line)
        if parts:
            yield start, self._split(parts)

    def _split(self, parts: list[str]) -> list[str]:
        match = self._LINE.fullmatch("".join(parts).strip())
        assert match is not None
        topic, payload = (group for group in match.groups() if group is not None)
        return [topic, "" if payload == "(null)" else payload]
