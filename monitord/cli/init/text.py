"""Writes a proposal as YAML, with its comments."""

import json
import re
import textwrap
from typing import Any

from monitord.cli.init.proposal import Proposal
from monitord.telemetry.logs import printable

_WIDTH = 100


def monitor_text(proposal: Proposal) -> str:
    lines = []
    for key, value in proposal.keys.items():
        if key in proposal.comments:
            lines.append(comment(proposal.comments[key], "  " if key == "name" else "    "))
        lines.append(f"{'  - ' if key == 'name' else '    '}{key}: {flow(value)}")
        if key == "name" and "topic" not in proposal.keys:
            lines.append(f"    # topic: plant/{{line}}/{value}   # needed for `run`")
        if key == "time" and proposal.signals[0].table.topic is None:
            lines.append("    # timezone: UTC   # of times that name none")
    return "\n".join(lines)


def comment(text: str, margin: str = "") -> str:
    start = f"{margin}# "
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=start,
        break_long_words=False,
        break_on_hyphens=False,
    )


def flow(value: Any) -> str:
    """YAML that reads back as `value`, whatever its text holds."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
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
