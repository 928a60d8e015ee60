"""Reads pandas, Polars and numpy data by what they offer, and so depends on numpy alone."""

import math
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from charts import ParameterError


class Columns:
    """`values` holds each column as a list, with a missing value as None or NaN, and times as
    seconds since 1970. A time without a zone is taken as UTC."""

    def __init__(self, data: Any) -> None:
        library = type(data).__module__.partition(".")[0]
        self._library = sys.modules[library] if library in ("pandas", "polars") else None
        self.values: dict[str, list[Any]] = {}
        self.numeric: list[str] = []
        self.dated: list[str] = []
        if _is_dated(index := getattr(data, "index", None)):
            self._add(str(getattr(index, "name", None) or "time"), index)
        for name, column in _named_columns(data):
            self._add(name, column)
        if len({len(column) for column in self.values.values()}) != 1:
            raise ParameterError("data", "give it one column or more, all of one length")

    def records(self) -> list[dict[str, Any]]:
        rows = zip(*self.values.values(), strict=True)
        return [dict(zip(self.values, row, strict=True)) for row in rows]

    def table(self, columns: Mapping[str, Any]) -> Any:
        """A DataFrame of the data's own library, or else a dict of numpy arrays."""
        if self._library is None:
            return {name: np.asarray(column) for name, column in columns.items()}
        return self._library.DataFrame(dict(columns))

    def _add(self, name: str, column: Any) -> None:
        if name in self.values:
            raise ParameterError("data", f"two columns are called '{name}'; rename one")
        if _is_dated(column):
            stamps = np.asarray(column, dtype="datetime64[us]")
            self.values[name] = np.where(
                np.isnat(stamps), math.nan, stamps.view("i8") / 1e6
            ).tolist()
            self.dated.append(name)
            return
        self.values[name] = values = list(map(_plain, np.asarray(column).tolist()))
        if {type(each) for each in values} - {type(None)} in ({int}, {float}, {int, float}):
            self.numeric.append(name)


def _plain(cell: Any) -> Any:
    """What JSON would hold. pandas' NA, like anything else unknown, is a missing value."""
    if isinstance(cell, np.generic | np.ndarray):
        return cell.tolist()
    if isinstance(cell, float | int | str | list):
        return cell
    return float(cell) if isinstance(cell, Decimal) else None


def _is_dated(column: Any) -> bool:
    return str(getattr(column, "dtype", "")).lower().startswith("date")


def _named_columns(data: Any) -> list[tuple[str, Any]]:
    if hasattr(data, "columns"):
        return [(str(name), data[name]) for name in data.columns]
    if isinstance(data, Mapping):
        return [(str(name), np.asarray(column)) for name, column in data.items()]
    array = np.asarray(data)
    if array.ndim == 1:
        return [(str(getattr(data, "name", None) or "value"), data)]
    if array.ndim == 2:
        return [(f"x{number}", column) for number, column in enumerate(array.T, 1)]
    raise ParameterError("data", "give a Series, a DataFrame, a dict of columns or an array")
