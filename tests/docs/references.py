"""Writes the tables that end docs/configuration.md and docs/metrics.md: `make references`."""

import json
from pathlib import Path

from monitord.settings.schema import schema
from monitord.telemetry.instruments import DaemonInstruments
from monitord.telemetry.metrics import STREAM_METRICS

ROOT = Path(__file__).parents[2]
MARK = "<!-- The rest is written by `make references`. -->"


def settings_keys():
    """Each key's path, with its default (or "required") and its meaning."""
    whole = json.loads(schema())

    def section_of(value):
        for option in (value, value.get("items", {}), *value.get("anyOf", ())):
            if "properties" in (found := whole["$defs"].get(option.get("$ref", "")[8:], {})):
                return found
        return None

    def walk(section, prefix):
        for key, value in section["properties"].items():
            default, inner = value.get("default"), section_of(value)
            if isinstance(default, float) and "pattern" in json.dumps(value):
                default = f"{default / 86400:g}d" if default >= 86400 else f"{default:g}s"
            plain = default if isinstance(default, str) else json.dumps(default)
            shown = "" if inner or plain in ("null", "", "[]", "{}") else f"`{plain}`"
            required = key in section.get("required", ())
            yield prefix + key, "required" if required else shown, value["description"]
            if inner:
                yield from walk(inner, f"{prefix}{key}.")

    return list(walk(whole, ""))


def process_metrics():
    instruments = DaemonInstruments()
    return {
        family.name + "_total" * (family.type == "counter"): (family.type, family.documentation)
        for family in instruments.registry.collect()
        if family.name.startswith("monitord_")
    }


def table(title, header, rows):
    lines = [" | ".join(row).join(("| ", " |")) for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"\n## {title}\n", *lines, ""])


def configuration():
    keys, header = settings_keys(), ("Key", "Default", "Meaning")
    inside = [(f"`{key[9:]}`", *rest) for key, *rest in keys if key.startswith("monitors.")]
    outside = [(f"`{key}`", *rest) for key, *rest in keys if not key.startswith("monitors.")]
    return table("Keys of a monitor", header, inside) + table("Other keys", header, outside)


def metrics():
    header = ("Metric", "Type", "Meaning")
    streams = [(f"`monitord_{name}`", *rest) for name, rest in STREAM_METRICS.items()]
    process = [(f"`{name}`", *rest) for name, rest in process_metrics().items()]
    return table("Of streams and monitors", header, streams) + table(
        "Of the daemon", header, process
    )


def current():
    """What each generated file should hold."""
    files = {ROOT / "config" / "schema.json": schema() + "\n"}
    for tables in (configuration, metrics):
        path = ROOT / "docs" / f"{tables.__name__}.md"
        files[path] = f"{path.read_text().partition(MARK)[0]}{MARK}\n{tables()}"
    return files


if __name__ == "__main__":
    for path, text in current().items():
        path.write_text(text)
