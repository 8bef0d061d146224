"""What a map's reader finds, as lines of points."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of
from stl_predictor.signals.scene.map_table import FARTHEST
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.wording import listed

# To be searched for in `letters`.
CROSSWALK = re.compile("crosswalk|zebra(crossing)?|ped(estrian)?(crossing|xing)")
STOP_LINE = re.compile("stop(line|bar)|holdingline|haltelinie")

_SAME_POINT = 1e-6


@dataclass
class Markings:
    """Each line is [points, 2], in metres in the world frame."""

    source: str
    crosswalks: list[Floats] = field(default_factory=list)
    stop_lines: list[Floats] = field(default_factory=list)
    roads: list[Floats] = field(default_factory=list)
    """The edges of the lanes, if they were asked for."""
    unread: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """For each kind of element that looks like a marking and gave none, the ids."""
    warnings: list[str] = field(default_factory=list)

    def road_map(self) -> RoadMap:
        warnings = self.warnings + [
            f"a crosswalk or a stop line may be missing: {kind} is not read (id {listed({*ids})})"
            for kind, ids in sorted(self.unread.items())
        ]
        with faults_of(self.source):
            crosswalks, stop_lines = _segments(self.crosswalks), _segments(self.stop_lines)
        if not len(crosswalks):
            warnings.append("has no crosswalk")
        return RoadMap(crosswalks, stop_lines, self.source, warnings)


def letters(text: str) -> str:
    """Editors spell one word as `StopLine`, `stop_line` and `Stop Line`."""
    return re.sub("[^a-z]", "", text.lower())


def closed(line: Floats) -> Floats:
    return np.concatenate([line, line[:1]]) if len(line) > 2 else line


def distinct(lines: Iterable[Floats]) -> list[Floats]:
    """Several lights govern one lane, and neighbouring files of a map both hold what they share."""
    return list({line.tobytes(): line for line in lines if len(line) > 1}.values())


def lines_of(segments: Floats) -> list[Floats]:
    """Joins each segment to the next one, where that begins at its end."""
    breaks = np.flatnonzero((segments[1:, :2] != segments[:-1, 2:]).any(axis=1)) + 1
    return [np.vstack([run[:, :2], run[-1, 2:]]) for run in np.split(segments, breaks) if len(run)]


def _segments(lines: Iterable[Floats]) -> Floats:
    pairs = [np.hstack([line[:-1], line[1:]]) for line in lines]
    found = np.concatenate([np.empty((0, 4)), *pairs])
    if not (np.abs(found) < FARTHEST).all():
        raise MapFault("puts a crosswalk or a stop line at no place on Earth")
    is_point = np.abs(found[:, :2] - found[:, 2:]).max(axis=1) < _SAME_POINT
    return found[~is_point]
