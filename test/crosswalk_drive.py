"""One drive, as a tracker with faults might list it.

The lead brakes from 8 m/s and waits 5 m before a crosswalk from 7 to 14 s. A pedestrian crosses
from 8.5 s, and another car drives on beyond.
"""

import cmath
import random

from scenes import CAR, TENTH, UNKNOWN, WALKER, moving, stopping
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS

STEPS = range(1, 180)
CROSSWALK = [[65, -2, 65, 2], [69, -2, 69, 2]]


def _stops_and_goes(start):
    return lambda t: stopping(start, speed=8, braking=2, at=3)(t) + max(t - 14, 0) ** 2


def _of(kind, rows):
    return [row._replace(kind=kind) for row in rows]


EGO = moving(0, _stops_and_goes(5), STEPS)
LEAD = moving(1, _stops_and_goes(20), STEPS)
BEYOND = moving(2, lambda t: 85 + 1.5 * t, STEPS)
PEDESTRIAN = _of(WALKER, moving(9, lambda t: 67 + 1j * (1.25 * (t - 8.5) - 4.2), range(80, 150)))


def _test(channel, comparison, threshold):
    return Primitive(True, 0, 0, Predicate(channel, comparison, threshold))


_NO_QUEUE = Branch(_test("lead_headway", ">", 15), 1, -1)
_STOPS = Branch(_test("stop_margin", ">", 0), _NO_QUEUE, -1)
_TREE = Branch(_test("crosswalk_distance", "<", 30), _STOPS, -1)
MODEL = Model("sliding", CONTEXT_CHANNELS, TENTH, 1, (Stage(0, (Voter(_TREE, 3.0),)),))
"""It alarms while the lead is stopping before a crosswalk with no queue, and else says clear."""


def changed(rows, steps, **fields):
    return [row._replace(**fields) if row.step in steps else row for row in rows]


def shifted(rows, by, since=0):
    return [row._replace(position=row.position + by * (row.step >= since)) for row in rows]


def turned(rows, angle):
    turn = cmath.exp(1j * angle)
    return [
        row._replace(
            position=row.position * turn, velocity=row.velocity * turn, yaw=row.yaw + angle
        )
        for row in rows
    ]


def with_ordinary_faults(seed, tracks):
    """Each track gets new ids, second boxes, brief losses of class and short dropouts."""
    chance, faulty = random.Random(seed), []
    for rows in tracks:
        name = rows[0].name
        # One fault at a time, with 0.3 s between them. The track's ends stay where they are.
        for first in range(0, len(rows), 7):
            spell, rest = rows[first : first + 4], rows[first + 4 : first + 7]
            fault = chance.choice(["id", "box", "class", "dropout", None, None])
            if first == 0 or not rest:
                fault = None
            name += 100 * (fault == "id")
            spell = [row._replace(name=name) for row in spell]
            if fault == "box" and rows[0].kind == CAR:
                boxes = shifted(spell, complex(chance.uniform(-2, 2), chance.uniform(-0.5, 0.5)))
                faulty += [row._replace(name=name + 50) for row in boxes]
            if fault != "dropout":
                faulty += _of(UNKNOWN, spell) if fault == "class" else spell
            faulty += [row._replace(name=name) for row in rest]
    return faulty
