"""What `collect` settles before it needs a client or a server."""

import socket
import sys
from pathlib import Path

import pytest

from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla.plan import read_sites


@pytest.fixture
def collect(cli, tmp_path, monkeypatch):
    """Runs the command as if the carla package were not installed."""
    for name in [name for name in sys.modules if name.startswith("stl_predictor.scenario.carla")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "carla", None)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        yield lambda *options: cli("collect", "--out", tmp_path, "--port", port, *options)


@pytest.mark.parametrize("options", [(), ("--observe", "--duration", 5)])
def test_no_carla_package(collect, options):
    result = collect(*options)
    assert result.status == 2
    assert "pip install '.[carla]'" in result.err


@pytest.mark.parametrize(
    "option",
    [
        ("--port", 70000),
        ("--timeout", "nan"),
        ("--episodes", 0),
        ("--tolerance", "nan"),
        ("--blueprint", "driver=vehicle.audi.a2"),
        ("--blueprint", "lead=walker.pedestrian.0001"),
        ("--duration", "inf", "--observe"),
        ("--duration", 0, "--observe"),
    ],
)
def test_a_bad_option_is_named(collect, option):
    result = collect(*option)
    assert result.status == 2
    assert f"{option[0]} must be" in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--observe",), "go together"),
        (("--duration", 5), "go together"),
        (("--observe", "--duration", 5, "--no-rendering"), "--no-rendering does not go with"),
        (("--observe", "--duration", 5, "--seed", 0), "--seed does not go with"),
        (("--list-sites", "a.xodr"), "not allowed with"),
        (("--blueprint", "vehicle.audi.a2"), "is not ROLE=ID"),
    ],
)
def test_options_that_do_not_go_together_are_refused(collect, options, cause):
    result = collect(*options)
    assert result.status == 2
    assert cause in result.err


def test_the_shipped_site_file_names_several_towns():
    choices = read_sites(Path(__file__).parents[3] / "config/carla_site.yaml")
    assert [choice.map for choice in choices] == ["Town03", "Town05", "Town10HD_Opt"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("map: [", "is not valid YAML"),
        ("- Town03", "must be a mapping"),
        ("town: Town03", "has the unknown key town"),
        ("map: 3", "map must be a name"),
        ("crosswalk: [1, 2]", "crosswalk must be"),
        ("crosswalk: [1, 2, .nan]", "crosswalk must be"),
        ("sites: []", "sites must be"),
        ("map: Town03\nsites: [{map: Town05}]", "sites must be the only key"),
        ("sites: [{map: Town03}, {map: 5}]", "site 2: map must be a name"),
        ("sites: [{map: Town03}, {}]", "must name the map of every site"),
    ],
)
def test_a_bad_site_file_is_named(tmp_path, text, cause):
    path = tmp_path / "site.yaml"
    path.write_text(text)
    with pytest.raises(OptionError, match=f"site.yaml: {cause}"):
        read_sites(path)
