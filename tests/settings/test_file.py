import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from monitord.common.errors import InputError
from monitord.settings import Monitor, load_settings, parse_settings
from monitord.settings.schema import schema
from tests.support.daemon import monitor

CONFIG = Path(__file__).parents[2] / "config"
TEXT = """\
monitors:
  - name: bore
    topic: plant/{line}/bore
    unit: µm
    chart: {type: cusum, k: 0.5}
    baseline: {learn: 125}
    false_alarms:
      every: 30d
"""


def refusal(text):
    with pytest.raises(InputError) as refused:
        parse_settings(text)
    return str(refused.value)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("topic:", "topik:", ":3: monitors[0].topik: unknown key; did you mean 'topic'?"),
        (
            "every:",
            "Every:",
            ":8: monitors[0].false_alarms.Every: unknown key; did you mean 'every'",
        ),
        ("monitors:", "monitor:", ":1: monitor: unknown key; did you mean 'monitors'?"),
        (
            "cusum",
            "cusom",
            ":5: monitors[0].chart.type: unknown chart 'cusom'; did you mean 'cusum'",
        ),
        ("k: 0.5", "headstart: 0.5", "chart.headstart: unknown key; did you mean 'head_start'?"),
        ("k: 0.5", "sides: uper", "chart.sides: not a valid choice; did you mean 'upper'?"),
        ("k: 0.5", "k: -1", ":5: monitors[0].chart.k: "),
        ("k: 0.5", "k: '0,5'", "chart.k: use a number, with a decimal point"),
        ("k: 0.5", "limit: 5", "false_alarms: the chart has explicit limits"),
        ("30d", "30", ":8: monitors[0].false_alarms.every: write a number and a unit"),
        ("{learn: 125}", "{known: {mean: 1}}", "baseline.known.sigma: this key is required"),
        ("{learn: 125}", "{known: {mean: 1, sigma: 0}}", "baseline.known.sigma: "),
        ("{learn: 125}", "{known: {mean: 1, sigma: 1}}", "false_alarms.period: a known baseline"),
        ("{learn: 125}", "{learn: 125, file: a.csv}", "baseline: give exactly one of"),
        ("{learn: 125}", "125", ":6: monitors[0].baseline: write keys and values"),
        ("{line}", "{job}", "topic: the label 'job' is taken"),
        ("{line}", "line{n}", "topic: a wildcard must fill its whole level"),
        ("plant/{line}/bore", "monitord/alarms/#", "topic: monitord's own alarms go there"),
        ("plant/{line}/bore", "{line}/bore", "put a topic with {name} in quotes"),
        ("plant/{line}/bore", "“plant/bore”", ":3: these are curly quotes"),
        ("unit: µm", "name: other", ":4: the key 'name' appears twice"),
        ("unit: µm", "timezone: Mars/Base", "timezone: unknown zone"),
        ("unit: µm", "window: 1m", "window: it does not apply to this cusum chart"),
        ("    unit", "\tunit", ":4: YAML does not allow tabs"),
        ("monitors:", "mqtt: {url: 'mqtt://me:secret@host'}\nmonitors:", "keep the login out"),
        ("monitors:", "mqtt: {url: host}\nmonitors:", "mqtt.url: write it like"),
    ],
)
def test_a_mistake_is_refused_with_its_place_cause_and_fix(right, wrong, message):
    text = refusal(TEXT.replace(right, wrong))
    assert message in text
    assert "secret" not in text
    assert "\n" not in text


@pytest.mark.parametrize("text", ["", "- a", "a,b\n1,2", "\0\1", "[" * 5000, "? [a]\n: 1"])
def test_what_is_no_configuration_is_refused(text):
    assert "monitord.yaml" in refusal(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("change", [("\n", "\r\n"), ("\n", "\t \n\n"), ("  ", "\xa0\xa0")])
def test_a_file_as_people_save_it_reads_the_same(tmp_path, encoding, change):
    path = tmp_path / "monitord.yaml"
    path.write_bytes(TEXT.replace(*change).encode(encoding))
    assert load_settings(path) == parse_settings(TEXT, path)


def test_plant_words_stay_text_and_numbers_stay_numbers():
    extra = "where: {mode: [ON, no, 007, 08:00, 7]}\n    value: 1"
    text = TEXT.replace("unit: µm", extra).replace("every: 30d", "arl: 1e6")
    [read] = parse_settings(text).monitors
    assert read.where == {"mode": ("ON", "no", "007", "08:00", 7)}
    assert (read.value, read.false_alarms.arl) == ("1", 1e6)


def test_paths_start_at_the_file_and_the_broker_is_embedded_unless_named(tmp_path):
    settings = parse_settings(TEXT, tmp_path / "a.yaml")
    assert (settings.state_dir, settings.mqtt.embedded) == (tmp_path / "state", True)
    assert not parse_settings("mqtt: {url: 'mqtt://broker', version: 5}\n" + TEXT).mqtt.embedded


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["type", "k", "n", "known", "learn", "topic", 1]), inner)
    ),
    max_leaves=4,
)


@given(st.sampled_from(sorted(Monitor.model_fields)), VALUES)
def test_no_value_gives_a_traceback(key, value):
    try:
        assert parse_settings(yaml.safe_dump({"monitors": [monitor() | {key: value}]})).monitors
    except InputError as error:
        assert "monitors[0]" in str(error)


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_each_sample_loads_and_fits_the_schema(path):
    assert load_settings(path).monitors
    jsonschema.validate(yaml.safe_load(path.read_text()), json.loads(schema()))


@pytest.mark.timeout(20)
@pytest.mark.parametrize("blank", [" ", "\t"])
def test_a_long_run_of_blanks_is_read_in_one_pass(blank):
    padded = f"{TEXT}# {blank * 200_000}note{blank * 100}\r\n"
    assert parse_settings(padded) == parse_settings(TEXT)


@pytest.mark.parametrize(
    ("keys", "chart", "learning", "warm_up"),
    [
        ("", "envelope", True, 500),
        ("baseline: {learn: 50}", "auto", False, 50),
        ("chart: envelope, baseline: {learn: 50}", "envelope", True, 50),
        ("sensors: [a, b]", "multivariate", True, 1000),
        ("sensors: [a, b], baseline: {learn: 90}", "multivariate", False, 90),
        (
            "sensors: [a, b], chart: {keep_learning: true}, baseline: {learn: 90}",
            "multivariate",
            True,
            90,
        ),
    ],
)
def test_the_default_chart_follows_from_the_other_keys(keys, chart, learning, warm_up):
    [monitor] = parse_settings(f"monitors: [{{name: m, topic: t, {keys}}}]").monitors
    found = monitor.chart.name, monitor.chart.keeps_learning, monitor.baseline.learn
    assert (*found, monitor.false_alarms.every) == (chart, learning, warm_up, 30 * 86400)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("chart: cusum", "baseline: cusum has frozen limits"),
        ("chart: {type: cusm}", "chart.type: unknown chart 'cusm'; did you mean 'cusum'"),
        ("chart: mewma, baseline: {learn: 90}", "sensors: a mewma chart watches several"),
        ("sensors: [a, b], chart: envelope", "sensors: it does not apply"),
        ("sensors: [a, b], given: [c], chart: mewma, baseline: {learn: 90}", "given: it does not"),
        ("sensors: [a, b], baseline: {known: {mean: 1}}", "learns from readings"),
        ("chart: envelope, baseline: {known: {mean: 1, sigma: 1}}", "learns from readings"),
        ("baseline: {file: a, time: t, time_format: day}", "baseline.time_format: use strptime"),
        ("baseline: {learn: 1}", "baseline.learn: use a whole number from 2"),
        ("baseline: {learn: soon}", "baseline.learn: write a number and a unit"),
        ("baseline: {learn: 9, value: x}", "baseline.value: it names a column of `file`"),
        ("baseline: {learn: 9, exclude: [[5, 2]]}", "exclude[0]: this range ends before"),
        ("baseline: {learn: 9, exclude: [[5, 2025-03-01]]}", "exclude[0]: list point numbers"),
        ("spec: [{when: {product: a}, upper: 1}]", "spec: the monitor has no label 'product'"),
        ("spec: {lower: 2, upper: 1}", "spec.upper: it must be above lower"),
        ("spec: [{lower: 2, uper: 1}]", "spec[0].uper: unknown key; did you mean 'upper'"),
        ("alarm: {stale_by: [cell]}", "alarm.stale_by: the monitor has no label 'cell'; use one"),
    ],
)
def test_keys_that_do_not_go_together_are_explained_in_one_line(keys, advice):
    with pytest.raises(InputError) as caught:
        parse_settings(f"monitors: [{{name: m, topic: 't/{{line}}', {keys}}}]")
    assert advice in str(caught.value) and "\n" not in str(caught.value)
