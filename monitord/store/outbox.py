"""Alarm events that are committed, and not yet known to have reached a destination."""

from collections.abc import Collection

from monitord.store.store import Store


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store
        query = "SELECT destination, count(*) FROM outbox GROUP BY destination"
        self.lengths: dict[str, int] = dict(store.database.execute(query))

    def add(self, destination: str, path: str, body: bytes) -> None:
        self._store.write("INSERT INTO outbox VALUES (NULL, ?, ?, ?)", destination, path, body)
        self.lengths[destination] = self.lengths.get(destination, 0) + 1

    def after(self, destination: str, number: int, limit: int) -> list[tuple[int, str, bytes]]:
        """Committed events in order: the number, topic path and body of each."""
        return self._store.database.execute(
            "SELECT number, path, body FROM outbox WHERE destination = ? AND number > ? "
            "ORDER BY number LIMIT ?",
            (destination, number, limit),
        ).fetchall()

    def remove(self, destination: str, numbers: Collection[int]) -> None:
        self._store.write_many("DELETE FROM outbox WHERE number = ?", [(each,) for each in numbers])
        self.lengths[destination] -= len(numbers)

    def abandon(self, destination: str) -> int:
        """Drop the events of a destination that is gone, and say how many they were."""
        self._store.write("DELETE FROM outbox WHERE destination = ?", destination)
        return self.lengths.pop(destination)
