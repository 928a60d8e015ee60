"""The recorded form of MQTT traffic: one JSON object a line.

    {"event": "recording", "format": 1}
    {"event": "connected", "arrival": "2025-03-01T08:00:00Z"}
    {"event": "message", "arrival": "2025-03-01T08:00:01.5Z", "topic": "a/b", "payload": "21.5"}

A payload that is not UTF-8 is written as `payload_base64`, and a retained one has `retained`.
"""

import base64
from datetime import datetime
from typing import Any, Literal

import msgspec
from msgspec import Struct

from monitord.common.errors import InputError
from monitord.common.text import rfc3339
from monitord.ingest.traffic import LinkChange, Message

FORMAT = 1
HEADER = msgspec.json.encode({"event": "recording", "format": FORMAT}) + b"\n"


def encode_line(item: Message | LinkChange) -> bytes:
    record: dict[str, Any] = {"event": "message", "arrival": rfc3339(item.arrival)}
    if isinstance(item, LinkChange):
        record["event"] = item.event
    else:
        record["topic"] = item.topic
        try:
            record["payload"] = item.payload.decode()
        except UnicodeDecodeError:
            record["payload_base64"] = base64.b64encode(item.payload).decode()
        if item.retained:
            record["retained"] = True
    return msgspec.json.encode(record) + b"\n"


class _Line(Struct):
    event: Literal["recording", "message", "connected", "disconnected", "backlog", "caught_up"]
    format: int = FORMAT
    arrival: datetime | None = None
    topic: str | None = None
    payload: str = ""
    payload_base64: bytes | None = None
    retained: bool = False


_decode = msgspec.json.Decoder(_Line).decode


def decode_line(line: str | bytes) -> Message | LinkChange | None:
    """What one line records; None for the header. Raises ValueError for a damaged line."""
    record = _decode(line)
    if record.event == "recording":
        if record.format > FORMAT:
            raise InputError(f"this recording has format {record.format}; upgrade to read it")
        return None
    if record.arrival is None or record.arrival.tzinfo is None:
        raise ValueError("no arrival time with a zone")
    arrival = record.arrival.timestamp()
    if record.event != "message":
        return LinkChange(record.event, arrival)
    if record.topic is None:
        raise ValueError("a message without a topic")
    payload = record.payload_base64 or record.payload.encode()
    return Message(record.topic, payload, arrival, record.retained)
