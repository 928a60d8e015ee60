"""Recognises a message that the broker sends again because our acknowledgement never came."""

import zlib
from array import array

from msgspec import msgpack

from monitord.store.store import Store

# Far fewer than the 65,535 packet ids, or a stream of equal payloads would meet its own past.
REMEMBERED = 20_000


class Receipts:
    """The packet id and checksum of the latest messages, committed together with their effect."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._count = 0
        self._unsaved: list[int] = []
        self._checksums = array("L", [0]) * 2**16
        self._numbers = array("q", [-REMEMBERED]) * 2**16
        for last, saved in store.database.execute("SELECT * FROM receipts ORDER BY last"):
            receipts = msgpack.decode(saved, type=list[int])
            for number, receipt in enumerate(receipts, last - len(receipts) + 1):
                self._checksums[receipt & 0xFFFF] = receipt >> 16
                self._numbers[receipt & 0xFFFF] = self._count = number

    def is_repeat(self, packet_id: int, topic: str, payload: bytes, redelivered: bool) -> bool:
        """If it is not, the message is remembered."""
        checksum = zlib.crc32(payload, zlib.crc32(topic.encode()))
        if (
            redelivered
            and self._checksums[packet_id] == checksum
            and self._count - self._numbers[packet_id] < REMEMBERED
        ):
            return True
        self._checksums[packet_id] = checksum
        self._numbers[packet_id] = self._count = self._count + 1
        self._unsaved.append(checksum << 16 | packet_id)
        return False

    def forget(self) -> None:
        """For a new session, whose packet ids start again."""
        self._unsaved.clear()
        self._count += REMEMBERED
        self._store.write("DELETE FROM receipts")

    def stage(self) -> None:
        if self._unsaved:
            saved = msgpack.encode(self._unsaved)
            self._store.write("INSERT INTO receipts VALUES (?, ?)", self._count, saved)
            # In steps, since a deletion dirties a further page.
            if self._count % 1000 < len(self._unsaved):
                self._store.write("DELETE FROM receipts WHERE last <= ?", self._count - REMEMBERED)
            self._unsaved.clear()
