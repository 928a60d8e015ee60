"""Topic patterns: MQTT filters whose wildcards may have names."""

import re

from charts import ParameterError

# monitord's own labels, and those that Prometheus adds or gives a meaning.
RESERVED_LABELS = frozenset(
    {"monitor", "stream", "reason", "state", "track", "side", "kind", "check", "priority"}
    | {"job", "instance", "le", "quantile", "alertname", "alertstate"}
)


def is_wildcard(level: str) -> bool:
    return level in ("+", "#") or (level.startswith("{") and level.endswith("}"))


def captures(pattern: str) -> tuple[str | None, ...]:
    """The name of each wildcard in order; None for a plain `+` or `#`."""
    return tuple(level[1:-1] or None for level in pattern.split("/") if is_wildcard(level))


def check_label(name: str, key: str) -> None:
    if not re.fullmatch(r"(?!__)[A-Za-z_][A-Za-z0-9_]{0,63}", name):
        raise ParameterError(key, f"'{name}' cannot name a label; use letters, digits and _")
    if name in RESERVED_LABELS:
        raise ParameterError(key, f"the label '{name}' is taken; try '{name}_name'")


def check_pattern(pattern: str, key: str) -> None:
    levels = pattern.split("/")
    if not 0 < len(pattern) <= 1024 or not pattern.isprintable():
        raise ParameterError(key, "use 1 to 1,024 printable characters")
    if levels[0] == "$share":
        raise ParameterError(key, "a shared subscription would split a stream; remove $share/")
    if "#" in levels[:-1]:
        raise ParameterError(key, "'#' can only be the last level; use {name} for one level")
    for level in levels:
        if not is_wildcard(level) and re.search(r"[+#{}]", level):
            raise ParameterError(key, f"a wildcard must fill its whole level, unlike '{level}'")
        if is_wildcard(level) and level.startswith("{"):
            check_label(level[1:-1], key)
