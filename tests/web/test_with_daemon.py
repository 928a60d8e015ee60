"""The API of the daemon itself, with a real broker and a crash."""

import pytest

from tests.support.processes import wait_for
from tests.support.webhook import Receiver


@pytest.mark.slow
def test_a_flood_judged_under_a_name_stays_so_after_a_crash(daemon, mosquitto, users):
    def get(route):
        return daemon.http.get(f"/api/v1/{route}").json()

    def post(action, role, **body):
        headers = {"Authorization": f"Bearer {role}-token"}
        return daemon.http.post(f"/api/v1/{action}", json=body, headers=headers)

    with Receiver() as rejecting:
        rejecting.status = 400
        daemon.configure(mosquitto, http={"users": users}, webhooks=[{"url": rejecting.url}])
        daemon.start()
        mosquitto.peer().send_all([(f"plant/{line}/bore", 9) for line in range(12)])
        wait_for(lambda: len(get("alarms")["alarms"]) == 12)
        wait_for(lambda: any(each["dropped"] == 12 for each in get("status")["destinations"]))
        assert any(each["problem"] and each["since"] for each in get("status")["destinations"])
    (group,) = get("streams")["groups"]
    ids = [alarm["id"] for alarm in group["alarms"]]
    assert post("acknowledge", "operator", ids=ids, verdict="real", cause="Coolant").is_success
    assert post("acknowledge", "operator", id=ids[0]).status_code == 409
    assert post("forget", "engineer", id=ids[0]).is_success
    assert post("note", "operator", id=ids[0], note="scrapped").is_success

    daemon.kill()
    daemon.start()
    alarms = get("alarms")["alarms"]
    judged = [(alarm["verdict"], alarm["cause"], alarm["user"]) for alarm in alarms]
    assert judged == [("real", "Coolant", "Olá")] * 12
    assert len(get("acts")["acts"]) == 12 * 2 + 2
    rows = [(row["status"], row["outcome"]["alarms"]) for row in get("streams")["streams"]]
    assert rows == [("acknowledged", 0)] * 11
