import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitord.ingest.numbers import parse_number
from monitord.ingest.rejection import RejectError


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        ("+.5", None, 0.5),
        ("007", None, 7),
        ("4,75", None, 4.75),
        ("0,125", None, 0.125),
        ("1,5E-3", None, 0.0015),
        ("1.234", None, 1.234),
        ("1.234", ",", 1234),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1,234.5", None, 1234.5),
        ("1.234,5", None, 1234.5),
        ("1\u202f234,5", None, 1234.5),
        ("1’234.5", None, 1234.5),
        ("−2.5", None, -2.5),
        ("(2.5)", None, -2.5),
        ("2.5-", None, -2.5),
        ("１２", None, 12),
    ],
)
def test_spellings(text, decimal, number):
    assert parse_number(text, decimal) == number


@pytest.mark.parametrize(
    ("raw", "decimal", "reason"),
    [
        ("1,234", None, "ambiguous_number"),
        ("1.5", ",", "not_a_number"),
        ("1,5", ".", "not_a_number"),
        *((text, None, "not_a_number") for text in ("1_000", "10²", "1 2", "0x1f", "5 mm", "-")),
        *((text, None, "not_a_number") for text in ("(-2)", "1.2.3", "#DIV/0!", "9" * 5000)),
        *((text, None, "missing") for text in (" ", "N/A", "#N/A", "NULL", "-inf")),
        *((raw, None, "out_of_range") for raw in ("1e999", 1e101, -(10**400))),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(raw, decimal, reason):
    with pytest.raises(RejectError) as rejection:
        parse_number(raw, decimal)
    assert rejection.value.reason == reason


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(-1e100, 1e100))
def test_every_float_survives_either_mark(number):
    assert parse_number(repr(number)) == number
    assert parse_number(repr(number).replace(".", ","), ",") == number
