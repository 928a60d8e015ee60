"""`monitord init`: a first configuration, from a look at the data."""

import json
import re
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

from monitord.cli.init.proposal import Proposal, propose
from monitord.cli.init.signals import Signal, examine
from monitord.cli.init.survey import Survey
from monitord.cli.phrases import listed
from monitord.common.errors import InputError
from monitord.ingest.files.reading import open_source
from monitord.settings import parse_settings
from monitord.telemetry.logs import printable

_WIDTH = 100
_OPENING = """\
#
# Save this as monitord.yaml. `monitord replay monitord.yaml FILE` then shows the alarms, and
# `monitord design monitord.yaml` what the budgets cost in speed of detection.

# For `monitord run`, name your broker. Without one, monitord starts its own on this machine.
# mqtt: {url: "mqtt://127.0.0.1:1883"}

monitors:"""


def print_configuration(path: Path) -> None:
    with open_source(path) as source:
        survey = Survey(source)
    signals: list[Signal] = []
    left_out: dict[str, dict[str, None]] = defaultdict(dict)  # names, by reason
    for name, reason in survey.left_out.items():
        left_out[reason][name] = None
    for table in survey.tables.values():
        for found in examine(table):
            if isinstance(found, Signal):
                signals.append(found)
            else:
                left_out[found.reason][found.title] = None
    entries = []
    for proposal in propose(signals, [topic for topic in survey.tables if topic is not None]):
        try:
            parse_settings(f"monitors:\n{(entry := _entry(proposal))}")
            entries.append(entry)
        except InputError as error:
            left_out[str(error).partition("].")[2] or str(error)][proposal.keys["name"]] = None
    reasons = [f"{listed(list(names))}: {reason}" for reason, names in left_out.items()]
    if not entries:
        causes = "; ".join([*reasons, *survey.notes]) or "it holds no live, readable message"
        raise InputError(printable(f"{source.name} has nothing to chart: {causes}"))
    notes = [f"Monitors for {source.name}.", *survey.notes, *(f"Left out {r}." for r in reasons)]
    print(*(_comment(note, "") for note in notes), _OPENING, "\n\n".join(entries), sep="\n")


def _entry(proposal: Proposal) -> str:
    lines = []
    for key, value in proposal.keys.items():
        if key in proposal.comments:
            lines.append(_comment(proposal.comments[key], "    "))
        lines.append(f"{'  - ' if key == 'name' else '    '}{key}: {_flow(value)}")
        if key == "name" and "topic" not in proposal.keys:
            lines.append(f"    # topic: plant/{{line}}/{value}   # needed for `run`")
        if key == "time":
            lines.append("    # timezone: UTC   # of times that name none")
    return "\n".join(lines)


def _comment(text: str, margin: str) -> str:
    start = f"{margin}# "
    return textwrap.fill(printable(text), _WIDTH, initial_indent=start, subsequent_indent=start)


def _flow(value: Any) -> str:
    """YAML that reads back as `value`, whatever its text holds."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    word = re.fullmatch(r"[A-Za-z][\w./-]*|\d+d", value, re.ASCII)
    if word and value.lower() not in ("true", "false", "null", "yes", "no", "on", "off"):
        return value
    # The reader tidies odd spaces and curly quotes away, unless they are escaped.
    return "".join(
        letter if letter.isprintable() and letter not in "“”‘’„" else f"\\U{ord(letter):08x}"
        for letter in json.dumps(value, ensure_ascii=False)
    )
