"""Tables with one subgroup a row. The piston rings' figures are those of the R package qcc."""

import numpy as np
import pytest
import yaml
from pytest import approx

from monitord.common.fingerprint import fingerprint
from monitord.settings import Monitor
from tests.support.daemon import monitor
from tests.support.data import data_rows

FIVE = ["x1", "x2", "x3", "x4", "x5"]
NOISE = np.random.default_rng(5).normal(size=(60, 26))


@pytest.fixture
def sheet(write):
    def make(names, rows, file="sheet.csv"):
        lines = (
            ",".join(map(str, [at, *row])).replace("nan", "") for at, row in enumerate(rows, 1)
        )
        return write(file, ",".join(["sample", *names]), *lines)

    return make


def proposed(cli, file):
    code, out, err = cli("init", file)
    assert code == 0, err
    return yaml.safe_load(out)["monitors"]


def signals(cli, config, file):
    points = cli("replay", config, file, "--json", "--points").events("point")
    return [point["row"] for point in points if point["signal"]]


def test_piston_rings(cli, configure, sheet):
    rings = np.reshape([row["diameter"] for row in data_rows("pistonrings.csv")], (40, 5))
    file, head = sheet(FIVE, rings), sheet(FIVE, rings[:25], "head.csv")
    (made,) = proposed(cli, file)
    assert (made["value"], made["chart"]) == (FIVE, {"type": "xbar", "n": 5})
    assert made["baseline"] == {"learn": 100}
    assert cli("design", configure(made)).code == 0
    assert signals(cli, configure(made), file) == [38, 39]  # its limits are wider than 3 sigma

    del made["false_alarms"]
    made["chart"] |= {"limit": 3, "estimator": "rbar", "location": "mean", "spread": "r"}
    assert signals(cli, configure(made | {"baseline": {"learn": 125}}), file) == [37, 38, 39]
    config = configure(made | {"baseline": {"file": str(head)}})
    (design,) = cli("design", config, "--json").designs
    limits = [design["tracks"][0][key] for key in ("lower", "center", "upper")]
    assert limits == approx([73.98805, 74.00118, 74.0143], abs=2e-5)
    assert signals(cli, config, file) == [37, 38, 39]


@pytest.mark.parametrize(
    ("pattern", "count", "name"),
    [("x{}", 2, "x"), ("Messung {}", 25, "messung"), ("Sample_{} [mm]", 4, "sample")],
)
def test_init_proposes_subgroups(cli, sheet, pattern, count, name):
    names = [pattern.format(number + 1) for number in range(count)]
    (made,) = proposed(cli, sheet(names, 50 + NOISE[:, :count]))
    assert (made["name"], made["value"], made["chart"]["n"]) == (name, names, count)


def test_a_gap_a_typo_and_a_shift_do_not_hide_the_subgroups(cli, configure, sheet):
    rows = 50 + NOISE[:, :6]
    rows[45:, :5] += 3
    rows[3, 1], rows[30, 2] = np.nan, 500
    file = sheet([*FIVE, "temp"], rows)
    made, other = proposed(cli, file)
    assert (made["value"], other["value"]) == (FIVE, "temp")
    (summary,) = cli("replay", configure(made), file, "--json").events("summary")
    assert (summary["readings"], summary["rejected"]) == (299, {"missing": 1})
    assert {31, *range(46, 61)} <= set(signals(cli, configure(made), file))


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        (["Accelerometer1RMS", "Accelerometer2RMS"], NOISE[:, :2]),
        (["TT101", "TT102"], NOISE[:, :2]),
        (["x1", "y2"], NOISE[:, :2]),
        (FIVE, NOISE[:, :5] + np.array([0, 0, 2, 0, 0])),
        (FIVE, NOISE[:, :5] * [1, 1, 4, 1, 1]),
        (FIVE, NOISE[:, :5] + 10 * NOISE[:, 5:6]),
        (["defects1", "defects2"], np.random.default_rng(1).poisson(3, (60, 2))),
        ([f"x{number}" for number in range(1, 27)], NOISE),
    ],
    ids=["sensors", "tags", "stems", "means", "spreads", "in step", "counts", "too many"],
)
def test_init_keeps_other_columns_apart(cli, sheet, names, rows):
    assert [made["value"] for made in proposed(cli, sheet(names, rows))] == names


@pytest.mark.parametrize(
    ("chart", "words"),
    [
        ({"type": "xbar", "n": 3}, "These 3 are one subgroup."),
        ({"type": "xbar", "n": 5}, "the design is for 5; set the chart's `n` to 3."),
        ("individuals", "These are 3 readings, in that order."),
    ],
)
def test_check_describes_a_list(cli, configure, chart, words):
    keys = {"chart": chart, "baseline": {"learn": 150}, "false_alarms": {"arl": 370}}
    code, out, err = cli("check", configure(monitor(value=FIVE[:3], **keys)))
    assert code == 0, err
    assert "Reads 'x1', 'x2', 'x3' from" in out and words in out


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"value": FIVE, "topic": "spBv1.0/a/DDATA/b/c"}, "give each metric its own monitor"),
        ({"value": []}, "a list takes 2 to 10,000 fields"),
        ({"value": [0]}, "in quotes if the brackets are part of its path"),
        ({"value": ["a", "b", "a"]}, "'a' is listed 2 times"),
        ({"value": ["a", ["b"]]}, "name a field"),
        ({"value": {"a": "b"}}, "name a field"),
        ({"value": ""}, "name a field"),
    ],
)
def test_a_bad_list_is_refused(cli, configure, keys, cause):
    code, _, err = cli("check", configure(monitor(**keys)))
    assert code == 2
    assert "monitors[0].value: " in err and cause in err


def test_a_stored_baseline_belongs_to_its_columns():
    def baseline_key(value):
        keys = {"baseline": {"learn": 50}, "false_alarms": {"arl": 370}}
        return Monitor.model_validate({"name": "m", "value": value, **keys}).baseline_key

    assert baseline_key("x1") == fingerprint(
        0, (None, "x1", None, False, None), "measurements", None
    )
    assert len({baseline_key("x1"), baseline_key(FIVE), baseline_key(FIVE[:4])}) == 3
