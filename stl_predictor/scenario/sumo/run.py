"""One run of SUMO, and where everybody truly was at each of its steps."""

import math
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import DataError
from stl_predictor.scenario.recording.object_lists import ObjectTable
from stl_predictor.scenario.recording.recorder import write_failures
from stl_predictor.scenario.script import Seed
from stl_predictor.scenario.sumo.demand import SumoType, write_demand
from stl_predictor.scenario.sumo.programs import run_program
from stl_predictor.scenario.sumo.streets import Streets
from stl_predictor.scenario.sumo.town import build_town
from stl_predictor.scenario.world import Trajectory, forward
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.stamps import SECOND, nanoseconds

PERIOD = SECOND // 10
WARM_UP = 60
"""Seconds that are not recorded, in which queues form and pedestrians reach the crosswalks."""
HINDSIGHT = 40
"""Seconds after the recording, which show where a lead at a red light went on to drive."""

_BEHAVIOUR = {
    "lanechange.duration": 3,  # Without it, a change of lane is a jump.
    # SUMO would move a vehicle that is stuck, or has collided, to another place.
    "time-to-teleport.remove": True,
    "collision.action": "warn",
    "ignore-route-errors": True,  # In a user's network, not every sidewalk leads to every other.
}
_COLUMNS = ("time", "id", "x", "y", "z", "angle", "slope", "speed")


class Run(NamedTuple):
    traffic: ObjectTable
    """Every road user at every step from the warm-up on, with no noise."""
    end: int
    """The last stamp that is to be recorded."""
    road_map: RoadMap


def run_sumo(seed: Seed, seconds: float, network: Path | None, scratch: Path) -> Run:
    """Runs for `seconds` after the warm-up, in the network or else in a town of the seed's."""
    end = math.ceil(WARM_UP + seconds + HINDSIGHT)
    with write_failures(scratch), tempfile.TemporaryDirectory(dir=scratch) as name:
        folder = Path(name)
        if network is None:
            net_file = build_town(seed.random("town"), folder)
            streets = Streets(net_file)
        else:
            streets = Streets(network)
            net_file = folder / "streets.net.xml"
            net_file.symlink_to(network.absolute())
        routes, vehicles, walkers = (folder / n for n in ("demand.rou.xml", "cars.csv", "walk.csv"))
        random = seed.random("demand")
        user_types = write_demand(routes, streets.district(random), end, random)
        options = {
            "net-file": net_file,
            "route-files": routes,
            "seed": random.integers(2**31),
            "step-length": PERIOD / SECOND,
            "end": end,
            "no-step-log": True,
            "fcd-output": vehicles,
            "person-fcd-output": walkers,
            "fcd-output.attributes": ",".join(_COLUMNS[2:]),
            "fcd-output.skip-empty": True,
            "device.fcd.begin": WARM_UP,
            "output.column-header": "plain",
        }
        try:
            run_program("sumo", folder, options | _BEHAVIOUR)
        except DataError as cause:
            raise DataError(f"{network or 'a generated town'}: {cause}") from cause
        table = np.hstack([_read_output(vehicles), _read_output(walkers)])
    return Run(_object_table(table, user_types), nanoseconds(WARM_UP + seconds), streets.road_map())


def _read_output(path: Path) -> Floats:
    """[_COLUMNS, rows]. A flat network has no z."""
    with path.open(encoding="ascii") as file:
        header, *lines = file.readlines() or [""]
    # On a full disk SUMO stops writing, and still reports success.
    if (lines and not lines[-1].endswith("\n")) or not shutil.disk_usage(path).free:
        raise DataError(f"{path}: the disk is full; set TMPDIR to a folder with more room")
    table = np.zeros((len(_COLUMNS), len(lines)))
    if lines:
        columns = [_COLUMNS.index(name) for name in header.strip().split(";")]
        table[columns] = np.loadtxt(lines, delimiter=";", ndmin=2).T
    return table


def _object_table(table: Floats, user_types: list[SumoType]) -> ObjectTable:
    """SUMO gives the middle of the front, and degrees clockwise from north."""
    time, number, x, y, z, angle, slope, speed = table[:, np.argsort(table[0], kind="stable")]
    ids = number.astype(np.int64)
    sizes = np.array([user_type.size for user_type in user_types]).T[:, ids]
    yaw, climb = np.radians((270 - angle) % 360 - 180), np.radians(slope)
    trajectory = Trajectory(
        position=np.array([x, y, z]) - forward(yaw, climb) * sizes[0] / 2,
        attitude=np.array([np.zeros_like(yaw), -climb, yaw]),
        velocity=forward(yaw, climb) * speed,
    )
    stamps = np.round(time * SECOND / PERIOD).astype(np.int64) * PERIOD
    classes = np.array([user_type.classification for user_type in user_types], dtype=np.int64)[ids]
    return ObjectTable(stamps, ids, classes, trajectory, sizes)
