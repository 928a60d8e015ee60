import pytest

from tests.support.kafka import Cluster, kafka_address


@pytest.fixture
def cluster(tmp_path, mosquitto):
    with kafka_address(tmp_path) as address, Cluster(tmp_path, mosquitto, address) as made:
        yield made
