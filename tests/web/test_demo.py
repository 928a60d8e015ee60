import contextlib

import pytest
from playwright.sync_api import expect

from tests.support.mqtt import Peer
from tests.support.processes import MONITORD, free_port, wait_for


@pytest.mark.slow
def test_an_alarm_acknowledged_on_the_demo_stays_so_after_a_restart(page, daemon):
    broker = free_port()
    options = ["--mqtt-port", broker, "--http-port", daemon.port, "--state-dir", daemon.folder]

    def start():
        daemon.launch([*MONITORD, "demo", *options])
        wait_for(lambda: daemon.process.poll() is not None or daemon.status("/-/ready") == 200, 240)
        assert daemon.process.poll() is None, daemon.log

    start()
    page.goto(daemon.url)
    row = page.get_by_role("row").filter(has_text="Your own reading")
    expect(row).to_contain_text("No points yet")
    with contextlib.closing(Peer(broker)) as sensor:
        sensor.send("demo/yours", 30)
    expect(row).to_contain_text("The level rose")
    row.get_by_role("button", name="Acknowledge").click()
    page.get_by_label("Note").fill("valve checked")
    page.get_by_role("dialog").get_by_role("button", name="Acknowledge").click()
    expect(row).to_contain_text("Acknowledged")

    assert daemon.stop() == 0
    expect(page.locator("#banner")).to_contain_text("cannot be reached")
    start()
    expect(page.locator("#banner")).to_be_hidden()
    row.get_by_role("link", name="yours").click()
    expect(page.locator("h1")).to_contain_text("Acknowledged")
    expect(page.locator("q").first).to_have_text("valve checked")
    expect(page.locator(".plot")).to_contain_text("Limit 23")
    assert daemon.metric("alarm_state", monitor="yours", state="acknowledged") == 1
