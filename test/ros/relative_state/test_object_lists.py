"""The object packages are optional, so bags with their field layouts stand in for them."""

import math

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ros.inputs import at
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.signals.scene.road_users import (
    AUTOWARE_OBJECTS_TYPE,
    CARLA_OBJECTS_TYPE,
    ODOMETRY_TYPE,
)
from stl_predictor.signals.stamps import SECOND

LAYOUTS = {
    CARLA_OBJECTS_TYPE: "std_msgs/Header header, Object[] objects",
    "derived_object_msgs/msg/Object": (
        "std_msgs/Header header, uint32 id, uint8 detection_level, bool object_classified, "
        "geometry_msgs/Pose pose, geometry_msgs/Twist twist, geometry_msgs/Accel accel, "
        "geometry_msgs/Polygon polygon, shape_msgs/SolidPrimitive shape, uint8 classification, "
        "uint8 classification_certainty, uint32 classification_age"
    ),
    AUTOWARE_OBJECTS_TYPE: "std_msgs/Header header, TrackedObject[] objects",
    "autoware_perception_msgs/msg/TrackedObject": (
        "unique_identifier_msgs/UUID object_id, float32 existence_probability, "
        "ObjectClassification[] classification, TrackedObjectKinematics kinematics, Shape shape"
    ),
    "autoware_perception_msgs/msg/ObjectClassification": "uint8 label, float32 probability",
    "autoware_perception_msgs/msg/TrackedObjectKinematics": (
        "geometry_msgs/PoseWithCovariance pose_with_covariance, "
        "geometry_msgs/TwistWithCovariance twist_with_covariance, "
        "geometry_msgs/AccelWithCovariance acceleration_with_covariance, "
        "uint8 orientation_availability, bool is_stationary"
    ),
    "autoware_perception_msgs/msg/Shape": (
        "uint8 type, geometry_msgs/Polygon footprint, geometry_msgs/Vector3 dimensions"
    ),
}
TYPES = get_typestore(Stores.ROS2_HUMBLE)
for type_name, layout in LAYOUTS.items():
    TYPES.register(get_types_from_msg(layout.replace(", ", "\n"), type_name))


def blank(name):
    def value(kind, detail):
        if kind == Nodetype.NAME:
            return blank(detail)
        if kind == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        (inner_kind, inner), length = detail
        if inner_kind == Nodetype.NAME:
            return []
        return np.zeros(length if kind == Nodetype.ARRAY else 0, inner[0])

    return TYPES.types[name](*(value(*description) for _, description in TYPES.fielddefs[name][1]))


def face_north(pose, x, y):
    pose.position.x, pose.position.y = x, y
    pose.orientation.z = pose.orientation.w = math.sqrt(0.5)


def carla_object(name, x, y, speed, is_car):
    entry = blank("derived_object_msgs/msg/Object")
    face_north(entry.pose, x, y)
    entry.id, entry.classification, entry.twist.linear.y = name, 6 if is_car else 4, speed
    return entry


def autoware_object(name, x, y, speed, is_car):
    entry = blank("autoware_perception_msgs/msg/TrackedObject")
    face_north(entry.kinematics.pose_with_covariance.pose, x, y)
    entry.object_id.uuid[0], entry.kinematics.twist_with_covariance.twist.linear.x = name, speed
    guess = TYPES.types["autoware_perception_msgs/msg/ObjectClassification"]
    entry.classification = [guess(1 if is_car else 7, 1.0)]
    return entry


@pytest.mark.parametrize(
    ("kind", "entry"),
    [(CARLA_OBJECTS_TYPE, carla_object), (AUTOWARE_OBJECTS_TYPE, autoware_object)],
)
def test_a_car_cutting_in_starts_a_new_episode(tmp_path, kind, entry):
    with Writer(tmp_path / "bag", version=8) as writer:
        egos = writer.add_connection("/ego/odometry", ODOMETRY_TYPE, typestore=TYPES)
        lists = writer.add_connection("/objects", kind, typestore=TYPES)
        for step in range(20):
            ego, others = blank(ODOMETRY_TYPE), blank(kind)
            face_north(ego.pose.pose, 0, 0)
            ego.twist.twist.linear.x = 10
            others.objects = [
                entry(1, 0, 0, 10, True),  # ego
                entry(2, 2, 5, 1, False),  # a walker
                entry(3, -3.5, 8, -9, True),  # oncoming
                entry(4, 3.5, 20, 7, True),
                entry(5, 0, 12, 11, True),
            ][: 4 if step < 10 else 5]
            for connection, message in ((egos, ego), (lists, others)):
                header = message.header
                header.frame_id = "map"
                header.stamp.sec, header.stamp.nanosec = divmod(at(step), SECOND)
                writer.write(connection, at(step), TYPES.serialize_cdr(message, connection.msgtype))

    first, second = read_dataset(tmp_path / "bag", ReadOptions(labelled=False)).episodes

    assert (first.steps, second.steps) == (10, 9)
    assert first.values[:, -1] == pytest.approx([20, -3.5, 0, -3, 0, 0], abs=1e-9)
    assert second.values[:, 0] == pytest.approx([12, 0, 0, 1, 0, 0], abs=1e-9)
