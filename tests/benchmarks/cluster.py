"""One worker against two on the same records, and the bridge against the single daemon.

With too few idle cores for the workers and the broker, only the CPU times tell anything.
"""

import contextlib
import io
import random
import tempfile
import time
from pathlib import Path

from monitord.cluster import kafka, records
from monitord.engine.inputs import Reading, StreamId
from monitord.settings import load_settings
from tests.support.daemon import Daemon, monitor
from tests.support.kafka import Cluster, kafka_address
from tests.support.mqtt import Mosquitto

READINGS, MESSAGES, STREAMS = 300_000, 30_000, 200
MONITOR = monitor(false_alarms={"arl": 1e6})


def cpu(process):
    lines = process.http.get("/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith("process_cpu_seconds"))


def wait_for_count(source, name, count):
    """Seldom, since a scrape costs the process that is being measured."""
    deadline = time.monotonic() + 600
    while (source.metric(name) or 0) < count:
        assert time.monotonic() < deadline
        time.sleep(0.5)


def chart(cluster, count):
    """The wall time, and the CPU time of the busiest worker."""
    workers = cluster.configure(MONITOR, kafka={"partitions": 12}).add_workers(count)
    settings, rng, now = load_settings(cluster.config), random.Random(0), time.time()
    subject, log = settings.monitors[0].subject, []
    for number in range(READINGS):
        item = Reading(StreamId("bore", (str(number % STREAMS),)), now, now, rng.gauss())
        log.append((records.encode("run", number + 1, subject, item), records.key_of(item)))
    connection = kafka.connect(settings.kafka, "benchmark", cluster.folder)
    before, start = [cpu(worker) for worker in workers], time.monotonic()
    with connection.application.get_producer() as producer:
        for value, key in log:
            producer.produce(connection.readings.name, value, key)
    wait_for_count(cluster, "readings_total", READINGS)
    wall = time.monotonic() - start
    return wall, max(cpu(worker) - at for worker, at in zip(workers, before, strict=True))


def receive(process, mosquitto):
    before = cpu(process.start())
    mosquitto.peer().send_all((f"plant/{n % STREAMS}/bore", 0.1) for n in range(MESSAGES))
    wait_for_count(process, "mqtt_messages_total", MESSAGES)
    return cpu(process) - before


def measure() -> list[tuple[str, float, float, str]]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))  # the processes' logs
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mosquitto = stack.enter_context(Mosquitto(folder / "mosquitto"))
        address = stack.enter_context(kafka_address(folder))
        with Cluster(folder / "one", mosquitto, address) as cluster:
            one = chart(cluster, 1)
        with Cluster(folder / "two", mosquitto, address) as cluster:
            two = chart(cluster, 2)
        with Cluster(folder / "bridge", mosquitto, address) as cluster:
            bridge = receive(cluster.configure(MONITOR).bridge, mosquitto)
        with Daemon(folder / "daemon") as daemon:
            daemon.configure({"url": mosquitto.url, "version": "5"}, MONITOR)
            single = receive(daemon, mosquitto)
    return [
        (f"two workers, {READINGS:,} readings: wall time", two[0], one[0], "one worker"),
        (f"two workers, {READINGS:,} readings: the busier one's CPU", two[1], one[1], "one worker"),
        (f"bridge, {MESSAGES:,} messages: CPU", bridge, single, "the single daemon"),
    ]
