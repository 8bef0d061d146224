from importlib.metadata import version

import pytest

from scenario.carla.collector import Collector
from scenario.carla.stand_in import StandIn


@pytest.fixture
def server():
    server = StandIn(version("carla"))
    yield server
    server.close()


@pytest.fixture
def collect(server, tmp_path):
    return Collector(tmp_path / "bags", server.port)
