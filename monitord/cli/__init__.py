"""The command line. Each command imports what it needs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from monitord.errors import MonitordError

app = typer.Typer(
    help="Control charts for MQTT sensor streams, with the false-alarm rate that you choose.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML configuration file.")]


@app.command()
def run(config: Config) -> None:
    """Watch the broker, raise alarms, and serve the page and the metrics."""
    from monitord.daemon.service import serve
    from monitord.logs import start_logging

    start_logging(timestamps=True)
    serve(config)


@app.command()
def backup(
    config: Config, file: Annotated[Path, typer.Argument(help="The copy to create.")]
) -> None:
    """Copy the state into one file, also while the daemon runs."""
    from monitord.settings import load_settings
    from monitord.store import database

    database.backup(load_settings(config).state_dir, file)
    print(
        f"Saved {file}. To restore it, make it the only file, {database.FILE_NAME}, in state_dir."
    )


def main() -> None:
    try:
        app(prog_name="monitord")
    except MonitordError as error:
        print(f"monitord: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
