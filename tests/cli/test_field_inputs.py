"""Tables and situations seen in plants, from the file to the command's output."""

import pytest
import yaml

KNOWN = {"known": {"mean": 10, "sigma": 1}}
TEXTBOOK = {"name": "m", "chart": {"type": "individuals", "limit": 3}, "baseline": KNOWN}
GAPS = {"chart": "tr", "baseline": {"known": {"rate": 0.1}}, "false_alarms": {"arl": 100}}


@pytest.fixture
def replay(cli, configure, write):
    def run(*lines, **keys):
        return cli("replay", configure(TEXTBOOK | keys), write("t", *lines), "--json", "--points")

    return run


@pytest.fixture
def design(cli, configure, write):
    def run(*lines, **keys):
        baseline = {"file": str(write("history", *lines))}
        return cli("design", configure(TEXTBOOK | keys | {"baseline": baseline}), "--json")

    return run


def statistics(result):
    assert result.code == 0, result.err
    return [point["tracks"][0]["statistic"] for point in result.events("point")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9.5%", "10%", "n/a"], [9.5, 10]),
        (["9,5 °C", "1.010,5 °C"], [9.5, 1010.5]),
        (["$9.50", "$1,010.00"], [9.5, 1010]),
        (["9.5mm", "11mm"], [9.5, 11]),
        (["9.5 kg"] * 1000 + ["9500 g", "9.5 mg"], [9.5] * 1000),
        (["9.5", "11 mm"], [9.5]),
        (["[9, 11]", "[8]"], [9, 11, 8]),
    ],
)
def test_what_a_cell_may_hold(replay, cells, expected):
    assert statistics(replay("who;x", *(f"a;{cell}" for cell in cells), value="x")) == expected


def test_mixed_units_are_not_read_as_one(replay):
    assert replay("x", "9.5 kg", "950 g").code == 2


@pytest.mark.parametrize(
    ("heading", "cells", "last"),
    [
        ("time", (1, 2, 3), "1970-01-01T00:00:03Z"),
        ("Year", (1969, 1970, 1971), "1971-01-01T00:00:00Z"),
        ("month", ("2024-11", "2024-12", "2025-01"), "2025-01-01T00:00:00Z"),
        ("month", ("Nov 2024", "Dec 2024", "Jan 2025"), "2025-01-01T00:00:00Z"),
    ],
)
@pytest.mark.parametrize("named", [True, False])
def test_counters_years_and_months_as_times(replay, heading, cells, last, named):
    rows = (f"{cell},10.5" for cell in cells)
    result = replay(f"{heading},x", *rows, time=heading if named else None)
    assert statistics(result) == [10.5] * 3
    assert result.events("point")[-1]["time"] == last


def test_a_year_that_many_rows_share_is_no_time(replay):
    points = replay("year,value", "2024,10", "2024,11", "2025,9").events("point")
    assert [point["time"] for point in points] == [None] * 3


def test_events_from_times_and_from_gaps(replay):
    assert statistics(replay("time", 0, 10, 10, 25, **GAPS)) == [10, 0, 15]
    assert statistics(replay("gap", 10, 0, 15, value="gap", **GAPS)) == [10, 0, 15]
    code, out, err = replay("gap", 10, 0, 15, **GAPS)
    assert (code, out) == (2, "")
    assert "or `value` to one of gaps" in err and "has 'gap'" in err


def test_a_sample_size_that_never_changes(replay):
    keys = {"chart": {"type": "p", "limit": 3}, "baseline": {"known": {"proportion": 0.1}}}
    result = replay("bad", 5, 10, size=50, **keys)
    assert statistics(result) == [0.1, 0.2]
    assert "Set `n`" not in result.err
    assert statistics(replay("[5, 50]", "[5, 25]", value=0, size=1, **keys)) == [0.1, 0.2]


def test_rows_of_several_lines_on_one_chart_draw_a_warning(replay):
    rows = "line,value", "a,10", "b,11"
    assert "`labels: {line: line}`" in replay(*rows, topic="plant/{line}").err
    assert not replay(*rows, labels={"line": "line"}).err


def test_topics_that_read_alike_are_separate_streams(replay):
    points = replay("topic,value", "a/b_c,10", "a_b/c,10", topic="{x}/{y}").events("point")
    assert [point["stream"] for point in points] == ["a/b_c", "a_b/c"]


def test_equal_values_at_different_times_are_separate_readings(replay):
    assert statistics(replay("time,x", "1,10", "2,10", "3,10")) == [10, 10, 10]


def test_each_product_has_its_own_baseline(design):
    rows = [f"{name},{level + n % 3}" for n in range(30) for name, level in (("a", 0), ("b", 50))]
    designs = design("product,x", *rows, labels={"product": "product"}).designs
    assert {each["stream"]: each["baseline"]["mean"] for each in designs} == {"a": 1, "b": 51}


def test_constant_and_coarse_baselines(design):
    code, out, err = design(*[5] * 5)
    assert (code, out) == (2, "")
    assert "no variation" in err
    (coarse,) = design(*[20.0, 20.0, 20.5] * 20).designs
    assert any("coarse" in warning for warning in coarse["warnings"])


def test_sigma_comes_from_within_subgroups(design):
    chart = {"type": "xbar", "n": 2, "limit": 3, "estimator": "rbar", "location": "mean"}
    (made,) = design("[1, 2]", "[11, 12]", chart=chart).designs
    assert made["baseline"]["sigma"] == pytest.approx(1 / 1.128, rel=1e-3)


def test_limits_follow_each_subgroups_size(replay):
    sizes = 5, 1, 4, 500
    chart = {"type": "xbar", "n": 5, "limit": 3}
    points = replay(*([10] * size for size in sizes), chart=chart).events("point")
    uppers = [point["tracks"][0]["upper"] for point in points]
    assert uppers == pytest.approx([10 + 3 / size**0.5 for size in sizes])


def test_a_shift_that_outlasts_the_file_is_not_put_down_to_chance(cli, configure, write):
    file = write("t", *[10] * 100, *[20] * 20)
    assert "still in alarm" in cli("replay", configure(TEXTBOOK), file).out


def test_init_keeps_units_and_joins_dates_with_their_times(cli, write):
    rows = (f"13.03.2025;08:{n:02};{80 + n * 7 % 11},5 %" for n in range(60))
    text = cli("init", write("t", "Datum;Uhrzeit;Yield", *rows)).out
    (monitor,) = yaml.safe_load(text)["monitors"]
    assert monitor.items() >= {"value": "Yield", "unit": "%", "time": "Datum"}.items()
    assert "Left out" not in text


def test_init_does_not_narrow_for_a_tag_written_two_ways(cli, write):
    tags = "S\u00fcd", "Su\u0308d", "Nord"
    rows = (f"{tags[n % 3]},{n * 7 % 11}.5" for n in range(90))
    (monitor,) = yaml.safe_load(cli("init", write("t", "line,x", *rows)).out)["monitors"]
    assert "where" not in monitor


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"baseline": 50}, "its keys are learn, file, "),
        ({"chart": {"type": "cusum", "h": 5}}, "did you mean 'limit'"),
        ({"spec": {"USL": 5}}, "did you mean 'upper'"),
        ({"time_format": "dd.MM.yyyy"}, "time_format: use strptime codes"),
        ({"false_alarms": {"arl": 99, "guarantee": "90%"}}, "a probability such as 0.9"),
    ],
)
def test_habits_from_other_tools_get_advice(cli, configure, keys, advice):
    code, _, err = cli("check", configure(TEXTBOOK | keys))
    assert code == 2
    assert advice in err


def test_a_pasted_configuration_edited_on_two_systems(cli, tmp_path):
    text = yaml.safe_dump({"monitors": [TEXTBOOK | {"description": "A B"}]})
    mixed = text.encode().replace(b"A B", "Süd ".encode() + "°C".encode("cp1252"))
    (tmp_path / "pasted.yaml").write_bytes(b"```yaml\n" + mixed + b"```\n")
    assert "m: Süd °C" in cli("check", "pasted.yaml").out
