"""The OpenDRIVE reader on a map that netconvert writes, with SUMO's own network as the oracle."""

import numpy as np
import pytest

from scenario.sumo.networks import run_program
from stl_predictor.data.traffic.maps import read_map

pytestmark = pytest.mark.slow

ONE_JUNCTION = "--grid --grid.number 1 --grid.attach-length 80 -L 3 --tls.set A0 --no-turnarounds"


def test_each_lane_has_a_stop_line_whatever_its_lights(tmp_path):
    import sumolib

    network, exported = tmp_path / "a.net.xml", tmp_path / "a.xodr"
    run_program("netgenerate", *ONE_JUNCTION.split(), "-o", network)
    run_program("netconvert", "-s", network, "--opendrive-output", exported)
    entries = sumolib.net.readNet(str(network)).getNode("A0").getIncoming()
    ends = sorted(lane.getShape()[-1] for edge in entries for lane in edge.getLanes())
    middles = read_map(exported).stop_lines.reshape(-1, 2, 2).mean(axis=1)
    assert len(ends) == 12
    assert np.array(sorted(middles.round(2).tolist())) == pytest.approx(np.array(ends), abs=0.05)
