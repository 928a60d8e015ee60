from pathlib import Path

import pytest

from tests.support.daemon import monitor


def test_says_what_it_understood(cli, configure, write):
    history = write("history.csv", "size,kind,state", *(f"{n},A,ok" for n in range(30)))
    keys = {
        "value": "size",
        "labels": {"product": "kind"},
        "where": {"state": "ok"},
        "valid": {"lower": 0, "upper": 99},
        "active_when": {"topic": "plant/{line}/state", "equals": "RUN", "settle": "5m"},
        "chart": {"type": "xbar", "n": 5},
        "baseline": {"file": str(history)},
        "false_alarms": {"every": "30d"},
    }
    code, out, err = cli("check", configure(monitor(**keys), monitor(name="loose", topic=None)))
    assert (code, err) == (0, "")
    for words in (
        "Reads 'size' from plant/{line}/bore.",
        "Each line and product is a stream",
        "Only while plant/{line}/state says RUN, and has for 5 minutes.",
        "Refuses readings below 0 or above 99.",
        "Chart: xbar, n 5.",
        "Baseline: 6 points of 1 stream",
        "False alarms: one in 30 days.",
        "`run` needs a `topic`",
        "is valid: 2 monitors",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("keys", "sections", "cause"),
    [
        ({"chrat": "cusum"}, {}, "did you mean 'chart'?"),
        ({"baseline": {"file": "absent.csv"}}, {}, "baseline.file: cannot read"),
        ({"baseline": {"file": "history.csv", "exclude": [4]}}, {}, "lists point 4"),
        ({"false_alarms": {"every": "1s", "period": "1m"}}, {}, "false_alarms.every"),
        ({}, {"http": {"token_file": "absent"}}, "http.token_file"),
    ],
)
def test_finds_mistakes_offline(keys, sections, cause, cli, configure, write):
    write("history.csv", "value", 1, 2, 3)
    code, out, err = cli("check", configure(monitor(**keys), **sections))
    assert (code, out) == (2, "") and cause in err


def test_accepts_every_sample(cli):
    samples = sorted((Path(__file__).parents[2] / "config").glob("*.yaml"))
    assert samples
    for sample in samples:
        code, _, err = cli("check", sample)
        assert code == 0, err
