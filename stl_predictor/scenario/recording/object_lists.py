"""Road users as derived_object_msgs/ObjectArray, the object list of carla-ros-bridge."""

from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.scenario.recording.cdr import ByteRows, Messages
from stl_predictor.scenario.recording.messages import MAP_FRAME, state_of
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals.scene.road_users import CARLA_OBJECTS_TYPE

OBJECTS_TOPIC = "/objects"

DEFINITIONS = {
    "derived_object_msgs/msg/Object": """
        std_msgs/Header header
        uint32 id
        uint8 detection_level
        bool object_classified
        geometry_msgs/Pose pose
        geometry_msgs/Twist twist
        geometry_msgs/Accel accel
        geometry_msgs/Polygon polygon
        shape_msgs/SolidPrimitive shape
        uint8 classification
        uint8 classification_certainty
        uint32 classification_age
    """,
    CARLA_OBJECTS_TYPE: """
        std_msgs/Header header
        Object[] objects
    """,
}
"""rosbags does not know these types. A bag carries their definitions, so that any tool reads it."""

_TRACKED, _BOX, _CERTAIN = 1, 1, 255


class Classification(IntEnum):
    """As derived_object_msgs numbers them."""

    PEDESTRIAN = 4
    CAR = 6
    TRUCK = 7
    OTHER_VEHICLE = 9


class ObjectTable(NamedTuple):
    """One entry for each road user at each step, in the order of the stamps."""

    stamps: Indices
    ids: Indices
    classes: Indices
    """Values of `Classification`."""
    trajectory: Trajectory
    """Of the road user's middle. Each field is [3, entries]."""
    sizes: Floats
    """[3, entries]: length, width and height."""

    def select(self, index: Any) -> "ObjectTable":
        stamps, ids, classes, trajectory, sizes = self
        return ObjectTable(
            stamps[index], ids[index], classes[index], trajectory.select(index), sizes[:, index]
        )

    @property
    def is_vehicle(self) -> Flags:
        return self.classes >= Classification.CAR

    def tracks(self) -> Tracks:
        return self.trajectory.tracks(self.ids, self.stamps, self.sizes[0])


def object_lists(stamps: Indices, objects: ObjectTable) -> Messages:
    """One list at each of the stamps, which is empty where nobody was seen."""
    edges = [*np.searchsorted(objects.stamps, stamps).tolist(), len(objects.stamps)]
    heads = ByteRows(len(stamps)).header(stamps, MAP_FRAME).add("u4", np.diff(edges))
    # An entry's length is a multiple of 8, so each is padded as the first one is.
    entries = _entries(objects, heads.offset).table()
    data = [
        head + entries[first:end].tobytes()
        for head, (first, end) in zip(heads.messages(), pairwise(edges), strict=True)
    ]
    return Messages(OBJECTS_TOPIC, CARLA_OBJECTS_TYPE, stamps, data)


def _entries(objects: ObjectTable, offset: int) -> ByteRows:
    state = state_of(objects.trajectory)
    rows = ByteRows(len(objects.ids), offset).header(objects.stamps, MAP_FRAME)
    rows.add("u4", objects.ids).add("u1", _TRACKED, True)
    rows.add("f8", *state.position, *state.orientation, *state.velocity)
    rows.add("f8", *np.zeros(9))  # The angular velocity and the acceleration are not known.
    rows.add("u4", 0)  # No outline.
    rows.add("u1", _BOX).add("u4", len(objects.sizes)).add("f8", *objects.sizes).add("u4", 0)
    return rows.add("u1", objects.classes, _CERTAIN).add("u4", 0)
