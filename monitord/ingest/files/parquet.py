"""Parquet files, read as the text that a CSV export of them would hold."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from monitord.common.errors import InputError
from monitord.ingest.files.source import BLOCK, Block, Source
from monitord.ingest.files.textfile import TextFile


class Parquet(Source):
    kind = "parquet"
    separator = ","  # which says that a point is the decimal mark

    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        with self._reader() as reader:
            self.columns = list(reader.schema.names)

    def blocks(self) -> Iterator[Block]:
        start = 1
        with self._reader() as reader:
            for batch in reader:
                if rows := list(map(list, zip(*map(_texts, batch.columns), strict=True))):
                    yield Block(range(start, start + len(rows)), rows, regular=True)
                start += len(rows)

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        from arro3.io import read_parquet

        with self.file.binary() as binary:
            try:
                yield read_parquet(binary, batch_size=BLOCK)
            except (KeyboardInterrupt, SystemExit, GeneratorExit):
                raise
            except BaseException:  # a panic in the Rust reader is no Exception
                raise InputError(f"{self.name} is a damaged or cut-off Parquet file") from None


def _texts(column: Any) -> list[str]:
    from arro3.core import DataType

    if DataType.is_nested(column.type):
        return [json.dumps(cell, default=str) for cell in column.to_pylist()]
    if DataType.is_duration(column.type):
        return ["" if cell is None else str(cell.total_seconds()) for cell in column.to_pylist()]
    return [cell or "" for cell in column.cast(DataType.large_string()).to_pylist()]
