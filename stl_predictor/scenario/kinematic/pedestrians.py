"""Where the kinematic world's pedestrians walk. No driver needs that, but a picture does."""

import numpy as np

from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.scenario.drive import Drive
from stl_predictor.scenario.kinematic.road import CROSSWALK_DEPTH, Road
from stl_predictor.scenario.recording.messages import stamps_of
from stl_predictor.scenario.script import CROSSING_WIDTH, Script
from stl_predictor.scenario.world import STEP

_BODY_DEPTH = 0.5


def pedestrian_tracks(script: Script, road: Road, drive: Drive) -> Tracks:
    """Each crosses from the lead's kerb to the other while the truth is true."""
    walks = [(c.place, c.pedestrian.speed) for c in script.crosswalks if c.pedestrian]
    steps = np.flatnonzero(drive.crossing)
    steps_out = np.diff(steps, prepend=-2) > 1
    ids = np.cumsum(steps_out) - 1
    place, speed = np.reshape(walks, (-1, 2))[ids].T
    left = speed * STEP * (steps - steps[steps_out][ids]) - CROSSING_WIDTH / 2
    walk = road.trajectory(place + CROSSWALK_DEPTH / 2, np.zeros_like(speed), left, speed)
    (x, y, z), _, (vx, vy, _) = walk
    return Tracks(
        ids=ids,
        stamps=stamps_of(drive)[steps],
        position=x + 1j * y,
        velocity=vx + 1j * vy,
        facing=(vx + 1j * vy) / speed,
        height=z,
        length=np.full(len(steps), _BODY_DEPTH),
    )
