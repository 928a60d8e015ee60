"""What docs/brokers.md says of Mosquitto and RabbitMQ, with the daemon as users run it."""

import secrets
import subprocess
import time
from contextlib import closing

import pytest

from monitord.mqtt.link import Link
from monitord.settings.mqtt import Mqtt
from tests.support.daemon import monitor
from tests.support.mqtt import Mosquitto
from tests.support.processes import free_port, program, wait_for
from tests.support.proxy import Proxy, packets
from tests.support.rabbitmq import PASSWORD, RabbitMQ

# One worker runs the whole module, so that RabbitMQ starts once.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("conformance")]

PUBLISH, PUBACK = 3, 4


@pytest.fixture(scope="module", params=["mosquitto", "rabbitmq"])
def broker(request, tmp_path_factory):
    """At `reader_port` the login `reader` may only subscribe."""
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "rabbitmq":
        with RabbitMQ(folder) as rabbit:
            rabbit.reader_port, rabbit.keeps_ids = rabbit.port, False
            yield rabbit
        return
    port, passwords, rights = free_port(), folder / "passwords", folder / "rights"
    command = [program("mosquitto_passwd"), "-c", "-b", passwords, "reader", PASSWORD]
    subprocess.run(command, check=True)
    rights.write_text("user reader\ntopic read #\n")
    listener = f"listener {port} 127.0.0.1\npassword_file {passwords}\nacl_file {rights}"
    with Mosquitto(folder, listener) as mosquitto:
        mosquitto.reader_port, mosquitto.keeps_ids = port, True
        yield mosquitto


@pytest.fixture
def proxy(broker):
    with Proxy(broker.port) as running:
        yield running


@pytest.fixture
def topic():
    return f"plant/{secrets.token_hex(4)}"


def count(kind, stream):
    return sum(found == kind for found, _, _ in packets(stream))


def readings_in_the_end(daemon, peer, topic):
    """Brokers keep the order, so all has come once a last message, which is no number, has."""
    peer.send(topic, "the end")
    wait_for(lambda: daemon.metric("readings_rejected_total", reason="not_a_number"))
    return daemon.metric("readings_total")


@pytest.mark.parametrize("confirmed", [True, False])
def test_equal_payloads_in_flight_at_a_kill_are_all_charted(
    daemon, broker, proxy, topic, confirmed
):
    daemon.configure(proxy, monitor(topic=topic)).start().wait_for_metric("mqtt_caught_up", 1)
    peer = broker.peer()
    peer.send(topic, *[0.5] * 8)
    wait_for(lambda: count(PUBACK, proxy.sent) == 8)
    time.sleep(1.5 if confirmed else 0)
    proxy.lose_received = True
    peer.send(topic, *[0.5] * 8)
    wait_for(lambda: count(PUBLISH, proxy.received) == 16)
    daemon.kill()
    proxy.cut()
    daemon.start()
    assert readings_in_the_end(daemon, peer, topic) == 16


@pytest.mark.parametrize("numbered", [False, True])
def test_lost_acknowledgements_lose_nothing(daemon, broker, proxy, topic, numbered):
    keys = {"value": "v", "sequence": "n"} if numbered else {}
    payloads = [{"v": 0.5, "n": number} if numbered else 0.5 for number in range(11)]
    daemon.configure(proxy, monitor(topic=topic, **keys)).start()
    daemon.wait_for_metric("mqtt_caught_up", 1)
    peer = broker.peer()
    peer.send(topic, *payloads[:3])
    wait_for(lambda: count(PUBACK, proxy.sent) == 3)
    proxy.lose_sent = True
    peer.send(topic, *payloads[3:])
    wait_for(lambda: count(PUBACK, proxy.sent) == 11)
    daemon.kill()
    proxy.cut()
    daemon.start()
    exact = broker.keeps_ids or numbered
    assert readings_in_the_end(daemon, peer, topic) == (11 if exact else 19)
    assert ("may be charted twice" in daemon.log) != broker.keeps_ids


def test_a_backlog_of_events_raises_no_alarm(daemon, broker, topic):
    faults = monitor(topic=topic, chart={"type": "tr"}, baseline={"known": {"rate": 0.001}})
    daemon.configure(broker, faults).start().stop()
    peer = broker.peer()
    peer.send(topic, *["jam"] * 3000)
    daemon.start().wait_for_metric("mqtt_caught_up", 1)
    assert daemon.metric("mqtt_messages_total") == 3000
    assert not daemon.metric("alarms_total")
    peer.send(topic, *["jam"] * 10)
    wait_for(lambda: daemon.metric("alarms_total"))


def test_reading_goes_on_while_alarms_are_forbidden(daemon, broker, topic):
    (daemon.folder / "secret").write_text(PASSWORD)
    login = {"username": "reader", "password_file": "secret"}
    with Proxy(broker.reader_port) as proxy:
        # Only with MQTT 5 does Mosquitto say that it refuses, and RabbitMQ 3.10 lacks it.
        mqtt = {"url": proxy.url, "version": "5" if broker.keeps_ids else "3.1.1", **login}
        daemon.configure(mqtt, monitor(topic=topic)).start()
        peer = broker.peer()
        peer.send(topic, 9)
        wait_for(lambda: "messages to monitord/alarms/bore" in daemon.log)
        wait_for(lambda: daemon.status("/-/ready") == 200)
        for _ in range(300):
            peer.client.publish(topic, "9", qos=0)
            time.sleep(0.01)
        assert readings_in_the_end(daemon, peer, topic) == 301
        assert proxy.connections == (1 if broker.keeps_ids else 3)
        assert (daemon.status("/-/ready"), daemon.metric("outbox_events")) == (200, 1)


def test_a_hang_up_at_a_forbidden_subscription_is_explained(broker, monkeypatch):
    """Mosquitto's `acl_file` grants it, and withholds the messages."""
    monkeypatch.setenv("SECRET", PASSWORD)
    url = f"mqtt://127.0.0.1:{broker.reader_port}"
    settings = Mqtt(url=url, username="reader", password_env="SECRET")
    with closing(Link(settings, ["secret/#"])) as link:
        at_first = link.problem
        wait_for(lambda: (link.poll(0.02), link.problem)[1] != at_first)
        explained = f"{url} hung up at the subscription to secret/#; see its ACL"
        assert link.problem == (None if broker.keeps_ids else explained)
