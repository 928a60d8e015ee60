import os

import pytest
from hypothesis import settings

from tests.support.daemon import Daemon
from tests.support.mqtt import Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


@pytest.fixture
def daemon(tmp_path):
    """Not yet started."""
    with Daemon(tmp_path) as running:
        yield running
