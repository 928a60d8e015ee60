"""`record`, `replay --publish` and `check --live`, against a real Mosquitto."""

import json
import signal
import threading
import time

import pytest

from monitord.ingest.messages.recording import HEADER, decode_line, encode_line
from monitord.ingest.traffic import Message
from tests.support.daemon import monitor
from tests.support.processes import MONITORD, Background, free_port, wait_for


@pytest.fixture
def recording(tmp_path):
    def write(*messages):
        (tmp_path / "traffic").write_bytes(HEADER + b"".join(map(encode_line, messages)))
        return tmp_path / "traffic"

    return write


def test_record_keeps_every_byte_and_replays(cli, configure, mosquitto, tmp_path):
    config, file = configure(monitor(), mqtt={"url": mosquitto.url}), tmp_path / "traffic"
    payloads = [b"0", b"\xff\x00", *[b"0.1"] * 50, b"9"]  # more than the broker sends unanswered
    with Background(tmp_path / "record.log") as recorder:
        recorder.launch([*MONITORD, "record", config, file])
        wait_for(lambda: "subscribed" in recorder.log)
        mosquitto.peer().send("plant/a/bore", *payloads)
        wait_for(lambda: file.read_text().count('"message"') == len(payloads))
        recorder.process.send_signal(signal.SIGINT)
        assert recorder.process.wait(30) == 0
    items = [decode_line(line) for line in file.read_bytes().splitlines()[1:]]
    assert [item.payload for item in items if isinstance(item, Message)] == payloads
    assert (items[0].event, items[-1].event) == ("connected", "disconnected")
    assert cli("replay", config, file, "--json").events("raised")[0]["row"] == len(payloads)


def test_record_overwrites_only_on_request(cli, configure, mosquitto, write):
    config, file = configure(monitor(), mqtt={"url": mosquitto.url}), write("traffic", "precious")
    code, _, err = cli("record", config, file, "--seconds", 0)
    assert code == 2 and "--overwrite" in err and file.read_text() == "precious\n"
    assert cli("record", config, file, "--seconds", 0, "--overwrite").code == 0
    assert file.read_bytes().startswith(HEADER)


@pytest.mark.parametrize("command", ["record new", "replay traffic --publish", "check --live"])
def test_an_absent_broker_is_exit_1(command, cli, configure, recording, tmp_path, monkeypatch):
    monkeypatch.setattr("monitord.cli.broker._REFUSED_SECONDS", 0)
    url, (name, *rest) = f"mqtt://127.0.0.1:{free_port()}", command.split()
    recording(Message("plant/a/bore", b"0", 0))
    code, _, err = cli(name, configure(monitor(), mqtt={"url": url}), *rest)
    assert code == 1 and f"cannot reach {url}" in err and "trying again" not in err
    assert not (tmp_path / "new").exists()


def test_publish_sends_readings_in_order_and_nothing_else(cli, configure, mosquitto, recording):
    rule = {"topic": "plant/{line}/state", "equals": "RUN"}
    config = configure(monitor(active_when=rule), mqtt={"url": mosquitto.url})
    wanted = [Message("plant/a/state", b"RUN", 0, retained=True)]
    wanted += [Message("plant/a/bore", b"%d" % at, 3600 * at) for at in range(500)]
    others = [
        Message("monitord/alarms/bore/a", b"{}", 0),
        Message("plant/a/bore", b"old", 0, retained=True),
        Message("plant/#", b"1", 0),
    ]
    peer = mosquitto.peer("#")
    result = cli("replay", config, recording(*others, *wanted), "--publish", "--speed", 0, "--json")
    skipped = {"own_topic": 1, "retained": 1, "bad_topic": 1}
    assert result.events() == [{"event": "published", "messages": 501, "skipped": skipped}]
    wait_for(lambda: len(peer.received) == 501)
    assert [(m.payload, m.qos) for m in peer.received] == [(m.payload, 1) for m in wanted]


def test_publish_keeps_the_pace(cli, configure, mosquitto, recording):
    config = configure(monitor(), mqtt={"url": mosquitto.url})
    file = recording(*(Message("plant/a/bore", b"0", at) for at in (0, 3600)))
    started = time.monotonic()
    assert "Published 2 messages" in cli("replay", config, file, "--publish", "--speed", 12000).out
    assert time.monotonic() - started >= 0.3


def test_publish_fails_when_the_broker_goes(cli, configure, mosquitto, recording):
    config = configure(monitor(), mqtt={"url": mosquitto.url})
    file = recording(*(Message("plant/a/bore", b"0", at) for at in (0, 3600)))
    peer = mosquitto.peer("#")
    threading.Thread(target=lambda: wait_for(lambda: peer.received) and mosquitto.kill()).start()
    code, _, err = cli("replay", config, file, "--publish")
    assert code == 1 and "stopped taking messages" in err


def test_publish_needs_messages(cli, configure, mosquitto, write):
    config = configure(monitor(), mqtt={"url": mosquitto.url})
    code, _, err = cli("replay", config, write("data.csv", "value", 1), "--publish")
    assert code == 2 and "holds no messages" in err


def test_check_live_shows_why_nothing_happens(configure, mosquitto, tmp_path):
    counts = monitor(name="counts", topic="plant/n", chart="c", baseline={"known": {"mean": 9}})
    typo = monitor(name="typo", topic="plant/presure")
    config = configure(monitor(value="mm", time="t"), counts, typo, mqtt={"url": mosquitto.url})
    peer = mosquitto.peer()
    peer.send("plant/n", 1, retain=True)
    with Background(tmp_path / "check.log") as check:
        check.launch([*MONITORD, "check", config, "--live", "--seconds", 600])
        wait_for(lambda: "listening" in check.log)
        payloads = json.dumps({"mm": 74.5, "t": 10**9}), json.dumps({"[inch]": 2})
        messages = [("plant/n", 2.5), ("plant/pressure", "[b]\x1b")]
        peer.send_all(messages + [("plant/a/bore", payload) for payload in payloads])
        check.process.terminate()
        assert check.process.wait(60) == 0
    for words in (
        "bore: 2 messages matched",
        "Read 1 reading of 1 stream; the last value sent was 74.5.",
        "Its time was read as 2001-09-09 01:46:40 UTC, ",
        "years before it arrived.",
        "Refused 1 (missing): there is no field 'mm', only '[inch]'",
        "Passed over: retained 1.",
        "Refused 1 (not_a_count)",
        "Nothing came on plant/presure.",
        "plant/pressure  '[b]\\x1b'",
    ):
        assert words in check.log
