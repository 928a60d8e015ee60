"""The manual's examples run, its links lead somewhere, and its references match the code."""

import doctest
import json
import re
import shlex
import subprocess

import numpy as np
import pytest
import typer.main
import yaml

from charts.base import CHART_TYPES
from monitord.cli import app
from monitord.engine.baseline.designs import DesignJob, StreamDesign, make_design
from monitord.engine.public import public_form
from monitord.settings import parse_settings
from tests.docs.references import ROOT, current
from tests.engine.rig import Rig
from tests.support.daemon import monitor
from tests.support.processes import MONITORD, program, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples(language):
    found = [(page, block) for page in PAGES for block in blocks(page, language)]
    ids = [f"{page.stem}-{number}" for number, (page, _) in enumerate(found)]
    return pytest.mark.parametrize("example", [block for _, block in found], ids=ids)


def test_the_generated_references_are_current():
    assert [path.name for path, text in current().items() if path.read_text() != text] == []


@pytest.mark.parametrize("name", sorted(CHART_TYPES))
def test_each_chart_has_a_sample_and_a_page_with_all_its_keys(name):
    guide = (ROOT / "docs" / "charts.md").read_text()
    [link] = set(re.findall(rf"\[[^][]*`{name}`[^]]*]\((charts/\S+\.md)\)", guide))
    text = (ROOT / "docs" / link).read_text()
    own = set(CHART_TYPES[name].__struct_fields__) - {"sides", "estimator", "location"}
    assert [key for key in own if not re.search(rf"`{key}\b", text)] == []
    assert (ROOT / "config" / f"{name}.yaml").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = (page.parent / target) if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]


@examples("yaml")
def test_a_configuration_loads_and_designs(example):
    """An example is a whole file, some sections of one, or some keys of a monitor."""
    given = yaml.safe_load(example)
    if "chart" in given or "baseline" in given:
        given = {"monitors": [monitor(**{"baseline": {"learn": 500}} | given)]}
    settings = parse_settings(yaml.safe_dump({"monitors": [monitor()]} | given))
    for each in settings.monitors:
        assert each.known is None or isinstance(make_design(DesignJob.of(each)), StreamDesign)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page):
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "python")), {}, "", "", 0)
    assert session.examples, "write it as a session, with >>> and its output"
    assert doctest.DocTestRunner().run(session).failed == 0


@examples("sh")
def test_commands_have_the_arguments_shown(example):
    commands = typer.main.get_command(app).commands
    for line in example.replace("\\\n", " ").splitlines():
        words = shlex.split(line.partition(" > ")[0], comments=True)
        if words[:1] == ["monitord"]:
            assert commands[words[1]].make_context(words[1], words[2:]).params
        elif words[:1] == ["make"]:
            assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()


def test_the_event_shown_has_the_real_fields():
    [shown] = blocks(ROOT / "docs" / "configuration.md", "json")
    assert list(json.loads(shown)) == list(public_form(Rig().read(9).raised[0]))


def test_the_readmes_own_sensor(daemon, mosquitto):
    [example] = blocks(PAGES[0], "yaml")
    daemon.configure(mosquitto, *yaml.safe_load(example)["monitors"]).start()
    peer = mosquitto.peer("monitord/alarms/temperature/a")
    values = [*np.random.default_rng(0).normal(20, 0.1, 2000), 30]
    peer.send("plant/a/temperature", *({"celsius": value} for value in values))
    assert "rose" in wait_for(peer.events)[0]["message"]


def test_the_api_examples(daemon, mosquitto):
    program("curl")
    daemon.configure(mosquitto).start()
    mosquitto.peer().send("plant/a/bore", 9)
    daemon.wait_for_metric("alarm_active", 1)
    [script] = blocks(ROOT / "docs" / "page.md", "sh")
    script = script.replace("9750", str(daemon.port)).replace("curl", "curl --noproxy '*'")
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True)
    assert '"total":1' in done.stdout
    assert daemon.metric("alarm_state", state="shelved_active") == 1


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_from_a_spreadsheet_to_a_report(tmp_path, page):
    values = np.random.default_rng(0).normal(20, 0.1, 900) + (np.arange(900) > 800)
    rows = (f"13.03.2025 {n // 60:02}:{n % 60:02};{value:.2f}" for n, value in enumerate(values))
    table = "Export\r\nZeit;Temperatur °C\r\n" + re.sub(r"(;\d+)\.", r"\1,", "\r\n".join(rows))
    (tmp_path / "export.csv").write_bytes(table.encode("cp1252"))
    [script] = [block for block in blocks(ROOT / page, "sh") if "export.csv" in block]
    script = script.partition("# add the broker")[0].replace(
        "monitord ", shlex.join(MONITORD) + " "
    )
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("ALARM")) == (0, 1), done.stderr
    assert "temperatur" in next(tmp_path.glob("*.html")).read_text().lower()
