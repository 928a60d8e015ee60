"""Covers topics with few patterns, and names their wildcards."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

from monitord.ingest.sparkplug.host import is_pattern
from monitord.settings.topics import RESERVED_LABELS

_PLANT = ("site", "area", "line", "device")  # the usual order of a plant's levels
_SPARKPLUG = {1: "group", 3: "node", 4: "device"}


def kind_of(level: str) -> str:
    """What a level says without its number: `temp` for `temp-2`, nothing for a serial number."""
    return re.sub(r"(?i)(?=[a-f]*\d)[0-9a-f]{6,}|\d+", "", level).strip("-_:. ")


def cover(own: Sequence[str], everything: Collection[str]) -> Iterator[list[str]]:
    """Sets of topics, all of one depth, for which a pattern matches no other of `everything`."""
    columns = _columns(own)
    varying = [at for at, levels in enumerate(columns) if len(levels) > 1]
    strangers = [
        levels
        for levels in (topic.split("/") for topic in set(everything).difference(own))
        if len(levels) == len(columns)
        and all(at in varying or level in columns[at] for at, level in enumerate(levels))
    ]
    if is_pattern(own[0]) and 2 in varying:
        at = 2  # a node's data and a device's are different messages
    elif varying and strangers:
        # Spell out the level that keeps them away; failing that, the one with fewest values.
        at = min(
            varying,
            key=lambda at: (any(each[at] in columns[at] for each in strangers), len(columns[at])),
        )
    else:
        yield list(own)
        return
    parts = defaultdict(list)
    for topic in own:
        parts[topic.split("/")[at]].append(topic)
    nearby = ["/".join(levels) for levels in strangers]
    for part in parts.values():
        yield from cover(part, nearby)


def pattern_of(topics: Sequence[str], echoes: Mapping[str, str]) -> str:
    """`echoes` gives, for a value in the first topic's payloads, the field that holds it.

    >>> pattern_of(["plant/line1/ovens/a/temp", "plant/line2/ovens/b/temp"], {})
    'plant/{line}/ovens/{oven}/temp'
    """
    columns = _columns(topics)
    # A wildcard also stands for a level that a pattern cannot spell.
    wild = [at for at, c in enumerate(columns) if len(c) > 1 or re.search("[{}+#]", c[0])]
    taken = set(RESERVED_LABELS)
    names = {}
    for at in wild:
        before = columns[at - 1][0] if at and at - 1 not in wild else ""
        name = _SPARKPLUG.get(at) if is_pattern(topics[0]) else None
        if name := name or _evident_name(columns[at], before, echoes):
            names[at] = unused(label_name(name), taken)
    spare = [name for name in _PLANT if name not in taken]
    for at in reversed(wild):
        if at not in names:
            # Lines have short names, such as A; and a level far from the end is no device.
            lines = max(map(len, columns[at])) < 3 and at < len(columns) - 1
            if spare[-1:] == ["device"] and (lines or at < len(columns) - 3):
                spare.pop()
            names[at] = unused(spare.pop() if spare else "place", taken)
    return "/".join(f"{{{names[at]}}}" if at in names else c[0] for at, c in enumerate(columns))


def _columns(topics: Sequence[str]) -> list[list[str]]:
    """The values of each level."""
    levels = zip(*(topic.split("/") for topic in topics), strict=True)
    return [list(dict.fromkeys(column)) for column in levels]


def _evident_name(values: Sequence[str], before: str, echoes: Mapping[str, str]) -> str | None:
    """From `ovens/a`, `line1` and `line2`, a field that repeats the level, or `meter/0`."""
    if re.fullmatch(r"[A-Za-z]{2,}[^su]s", before):
        return re.sub(r"ies$", "y", re.sub(r"(?<=ss|ch|sh)es$|(?<!ie)s$", "", before))
    kinds = {kind_of(value).casefold() for value in values}
    if len(kinds) == 1 and re.fullmatch(r"[a-z][a-z_-]{2,}", kind := kinds.pop()):
        return kind
    if values[0] in echoes and not values[0].isdigit():
        return echoes[values[0]]
    numbered = all(value.isdigit() for value in values)
    return before if before.isalpha() and (numbered or before.casefold() in _PLANT) else None


def label_name(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text)
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:50]
    slug = slug if slug[:1].isalpha() else f"tag{slug}"
    return f"{slug}_name" if slug in RESERVED_LABELS else slug


def unused(name: str, taken: set[str]) -> str:
    candidates = (f"{name}_{number}" if number > 1 else name for number in count(1))
    taken.add(free := next(each for each in candidates if each not in taken))
    return free
