from contextlib import closing

from monitord.mqtt.embedded import EmbeddedBroker
from monitord.settings.mqtt import Mqtt
from tests.support.processes import free_port


def test_the_bundled_broker_warns_once_that_it_is_for_trials(tmp_path, caplog):
    settings = Mqtt(url=f"mqtt://127.0.0.1:{free_port()}", embedded=True)
    with closing(EmbeddedBroker(settings, tmp_path)) as broker:
        broker.supervise()
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert "send a reading twice" in caplog.text
