"""The JSON Schema of the configuration file, for editors. Run the module to print it."""

import json
from typing import Any

import msgspec

from charts import ChartType
from charts.base import CHART_TYPES
from monitord.settings.chart import FROM_MONITOR
from monitord.settings.root import Settings


def _chart_schema(kind: type[ChartType[Any]]) -> dict[str, Any]:
    properties: dict[str, Any] = {"type": {"const": kind.name}}
    required = [] if kind.name == "auto" else ["type"]
    for field in msgspec.structs.fields(kind):
        if field.name in FROM_MONITOR:
            continue
        properties[field.name] = msgspec.json.schema(field.type)
        if field.required:
            required.append(field.name)
        else:
            properties[field.name]["default"] = field.default
    return {
        "description": (kind.__doc__ or "").strip().splitlines()[0],
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def schema() -> str:
    whole = Settings.model_json_schema()
    names = sorted(CHART_TYPES)
    charts = [_chart_schema(CHART_TYPES[name]) for name in names]
    chart = whole["$defs"]["Monitor"]["properties"]["chart"]
    del chart["$comment"]
    chart["oneOf"] = [{"enum": names}, *charts]
    return json.dumps(whole, indent=1)


if __name__ == "__main__":
    print(schema())
