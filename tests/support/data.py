"""Real data sets, which are under other people's licences and so not in this repository."""

import csv
import os
from pathlib import Path

import pytest


def data_file(name):
    folder = os.environ.get("MONITORD_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"{name} is not in the repository: set MONITORD_TEST_DATA to its folder")
    return Path(folder).resolve() / name


def data_rows(name, delimiter=","):
    with data_file(name).open(newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def reference_rows(name):
    """Rows of a table in tests/reference. Its opening `#` lines give the credit."""
    lines = (Path(__file__).parents[1] / "reference" / name).read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
