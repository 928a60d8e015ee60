import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer.main

from monitord.cli import app
from tests.support.daemon import monitor

COMMANDS = typer.main.get_command(app).commands
MANUAL = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()


def test_version(cli):
    assert cli("--version") == (0, f"monitord {version('monitord')}\n", "")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_explained(name, cli):
    assert cli(name, "--help").code == 0
    assert COMMANDS[name].help and (f"## {name}" in MANUAL or f"`{name}`" in MANUAL)
    for parameter in COMMANDS[name].params:
        assert parameter.help
        assert all(flag in MANUAL for flag in parameter.opts if flag.startswith("--"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("replay absent.yaml data.csv", "cannot read absent.yaml"),
        ("replay monitord.yaml absent.csv", "cannot read absent.csv"),
        ("replay monitord.yaml data.csv --speed 2", "--publish"),
        ("replay monitord.yaml data.csv --publish --points", "drop --points"),
        ("replay monitord.yaml data.csv --publish --speed nan", "0 or more"),
        ("replay monitord.yaml data.csv --report data.csv", ".html"),
        ("design monitord.yaml --report nowhere/report.html", "folder that exists"),
        ("design monitord.yaml --shift 1,x", "--shift"),
        ("design monitord.yaml --shift inf", "--shift"),
        ("check monitord.yaml --seconds 1", "--live"),
        ("demo --mqtt-port 20000 --http-port 20000", "must differ"),
    ],
)
def test_bad_usage_is_exit_2(arguments, cause, cli, configure, write):
    configure(monitor()), write("data.csv", "value", 1)
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "")
    assert cause in err


def test_help_and_check_import_no_solver(configure, write):
    history = write("history.csv", "value", *range(30))
    config = configure(monitor(chart=None, baseline={"file": str(history)}))
    script = f"""
import contextlib, sys
from monitord.cli import main
for arguments in (["--help"], ["check", {str(config)!r}]):
    with contextlib.suppress(SystemExit):
        main(arguments)
sys.exit(" ".join({{"scipy", "numba", "river"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "is valid" in done.stdout
