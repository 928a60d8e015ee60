"""Pairs the configured monitors with their stored state.

State that no monitor claims is set aside rather than deleted, so undoing a typo brings it back.
"""

from msgspec import msgpack

from monitord.engine.alarms import states as alarms
from monitord.engine.events import Acted, Event
from monitord.engine.state import StreamState
from monitord.settings import Settings
from monitord.store.store import Store


def match_monitors(
    store: Store, settings: Settings, now: float, events: list[Event]
) -> dict[str, tuple[int, int]]:
    """Each monitor's row and edition. What the change of settings brings about joins `events`."""
    stored = store.database.execute("SELECT * FROM monitors").fetchall()
    wanted = {monitor.name: monitor.baseline_key for monitor in settings.monitors}
    matched, last_version = {}, dict[str, int]()
    for row, name, baseline_key, monitor_version, removed_at in stored:
        last_version[name] = max(monitor_version, last_version.get(name, 0))
        if baseline_key is not None and wanted.get(name) == baseline_key:
            matched[name] = (row, monitor_version)
            store.write("UPDATE monitors SET removed_at = NULL WHERE id = ?", row)
        elif removed_at is None:
            store.write("UPDATE monitors SET removed_at = ? WHERE id = ?", now, row)
            _clear_alarms(store, row, now, events)
            if name in wanted:
                note = "the configuration changed what is read, or where the baseline comes from"
                events.append(Acted(name, "", now, action="relearn", note=note))
        elif baseline_key is not None and now - removed_at > store.storage.keep_removed:
            delete_streams(store, "monitor = ?", row)
            store.write("DELETE FROM machines WHERE monitor = ?", row)
            # The row stays, so that its edition, and with it an alarm id, is never used again.
            store.write("UPDATE monitors SET subject = NULL WHERE id = ?", row)
    new = [name for name in wanted if name not in matched]
    for row, name in enumerate(new, len(stored) + 1):
        monitor_version = last_version.get(name, -1) + 1
        matched[name] = (row, monitor_version)
        store.write(
            "INSERT INTO monitors VALUES (?, ?, ?, ?, NULL)",
            row,
            name,
            wanted[name],
            monitor_version,
        )
    return matched


def delete_streams(store: Store, condition: str, value: int) -> None:
    for table in ("entries", "points"):
        chosen = f"SELECT id FROM streams WHERE {condition}"
        store.write(f"DELETE FROM {table} WHERE stream IN ({chosen})", value)
    store.write(f"DELETE FROM streams WHERE {condition}", value)


def _clear_alarms(store: Store, monitor: int, now: float, events: list[Event]) -> None:
    query = "SELECT id, state FROM streams WHERE monitor = ?"
    for row, saved in store.database.execute(query, (monitor,)):
        state = msgpack.decode(saved, type=StreamState)
        for alarm in state.alarms.values():
            alarms.clear(alarm, now, events)
        store.write("UPDATE streams SET state = ? WHERE id = ?", msgpack.encode(state), row)
