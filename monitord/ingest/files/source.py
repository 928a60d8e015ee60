"""What every kind of file offers, whatever is to be read from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, Literal

from msgspec import Struct

from monitord.common.errors import InputError
from monitord.ingest.files.layout import fold
from monitord.ingest.files.textfile import TextFile
from monitord.ingest.paths import NOT_FOUND, Getter
from monitord.ingest.rejection import RejectError, quoted

Kind = Literal["csv", "workbook", "parquet", "json", "messages", "recording"]

BLOCK = 512  # rows handled at a time, so that the work on a column can run in C
SAMPLE = 1000


class Block(Struct):
    """Data rows and the lines they start on. A `RejectError` stands for a damaged row."""

    lines: Sequence[int]
    rows: list[Any]
    regular: bool = False  # every row is a list of text, with one cell for each column


class Source(ABC):
    """A file as rows, which can be read any number of times. Methods may raise `InputError`."""

    kind: Kind
    separator = ""
    remark = ""  # follows the list of columns in a message

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.name = file.name
        self.columns: list[str] = []

    @abstractmethod
    def blocks(self) -> Iterator[Block]: ...

    def getter(self, column: str) -> Getter:
        """What picks one of `columns` out of a row."""
        return itemgetter(self.columns.index(column))

    def find(self, name: str) -> Getter | None:
        """The getter of a column. Case and padding count only where they tell two apart."""
        same = [column for column in self.columns if column == name]
        same = same or [column for column in self.columns if fold(column) == fold(name)]
        if len(same) > 1:
            raise InputError(f"{self.name} has {len(same)} columns called '{name}'; rename one")
        return self.getter(same[0]) if same else None

    def require(self, name: str) -> Getter:
        if (get := self.find(name)) is None:
            present = quoted(filter(None, self.columns), 40)
            raise InputError(f"{self.name} has no column '{name}', only {present}{self.remark}")
        return get

    @property
    def contents(self) -> str:
        return f"{self.name} has {quoted(filter(None, self.columns), 40)}{self.remark}"

    def records(self) -> Iterator[Any]:
        """The undamaged rows, in the form that getters take."""
        for block in self.blocks():
            yield from (row for row in block.rows if not isinstance(row, RejectError))

    @cached_property
    def sample(self) -> list[Any]:
        return list(islice(self.records(), SAMPLE))


def cell(get: Getter, record: Any) -> Any:
    try:
        return get(record)
    except NOT_FOUND:
        return None


def in_blocks(numbered: Iterable[tuple[int, Any]]) -> Iterator[Block]:
    numbered = iter(numbered)
    while pairs := list(islice(numbered, BLOCK)):
        yield Block([line for line, _ in pairs], [row for _, row in pairs])
