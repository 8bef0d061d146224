"""Writes small bags for the tests. A message is (topic, receipt time, message object)."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stl_predictor.signals.channels import CROSSING_TOPIC, POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.stamps import SECOND

START = 1000 * SECOND
PERIOD = SECOND // 20
WALL_CLOCK = 1_700_000_000 * SECOND
"""How far the recorder's clock is ahead of the stamps."""

CUSTOM = {
    "car_msgs/msg/Flag": "std_msgs/Header header\nbool data",
    "car_msgs/msg/Wheels": "std_msgs/Header header\nfloat32[4] speeds\nfloat64[] loads",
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
        uint32 classification_age""",
    "derived_object_msgs/msg/ObjectArray": "std_msgs/Header header\nObject[] objects",
    "autoware_perception_msgs/msg/ObjectClassification": "uint8 label\nfloat32 probability",
    "autoware_perception_msgs/msg/Shape": """
        uint8 type
        geometry_msgs/Polygon footprint
        geometry_msgs/Vector3 dimensions""",
    "autoware_perception_msgs/msg/TrackedObjectKinematics": """
        geometry_msgs/PoseWithCovariance pose_with_covariance
        geometry_msgs/TwistWithCovariance twist_with_covariance
        geometry_msgs/AccelWithCovariance acceleration_with_covariance
        uint8 orientation_availability
        bool is_stationary""",
    "autoware_perception_msgs/msg/TrackedObject": """
        unique_identifier_msgs/UUID object_id
        float32 existence_probability
        ObjectClassification[] classification
        TrackedObjectKinematics kinematics
        Shape shape""",
    "autoware_perception_msgs/msg/TrackedObjects": """
        std_msgs/Header header
        TrackedObject[] objects""",
    "autoware_perception_msgs/msg/PredictedObjectKinematics": """
        geometry_msgs/PoseWithCovariance initial_pose_with_covariance
        geometry_msgs/TwistWithCovariance initial_twist_with_covariance
        geometry_msgs/AccelWithCovariance initial_acceleration_with_covariance
        PredictedPath[] predicted_paths""",
    "autoware_perception_msgs/msg/PredictedPath": """
        geometry_msgs/Pose[] path
        builtin_interfaces/Duration time_step
        float32 confidence""",
    "autoware_perception_msgs/msg/PredictedObject": """
        unique_identifier_msgs/UUID object_id
        float32 existence_probability
        ObjectClassification[] classification
        PredictedObjectKinematics kinematics
        Shape shape""",
    "autoware_perception_msgs/msg/PredictedObjects": """
        std_msgs/Header header
        PredictedObject[] objects""",
}
CUSTOM |= {name.replace("autoware_", "autoware_auto_"): text for name, text in CUSTOM.items()}

TYPES = get_typestore(Stores.ROS2_HUMBLE)
TYPES.register({k: v for n, t in CUSTOM.items() for k, v in get_types_from_msg(t, n).items()})
ROS1_TYPES = get_typestore(Stores.ROS1_NOETIC)


def build(message_type, **given):
    """A message whose other fields are zero. `a__b=1` sets the field a.b."""
    values = {}
    for name, (node, detail) in TYPES.fielddefs[message_type][1]:
        inner = {k[len(name) + 2 :]: v for k, v in given.items() if k.startswith(f"{name}__")}
        if name in given:
            values[name] = given[name]
        elif node == Nodetype.NAME:
            values[name] = build(detail, **inner)
        elif node == Nodetype.BASE:
            values[name] = "" if detail[0] == "string" else 0
        elif detail[0][0] == Nodetype.NAME:
            values[name] = []
        else:
            values[name] = np.zeros(detail[1] * (node == Nodetype.ARRAY), dtype=detail[0][1][0])
    return TYPES.types[message_type](**values)


def stamped(message_type, stamp, frame="base_link", **given):
    sec, nanosec = divmod(stamp, SECOND)
    header = build("std_msgs/msg/Header", stamp__sec=sec, stamp__nanosec=nanosec, frame_id=frame)
    return build(message_type, header=header, **given)


def moment(stamp, x, crossing=None, received=None, frame="base_link"):
    """The default topics at one time. The lead's vx is -x."""
    received = stamp + WALL_CLOCK if received is None else received
    pose = stamped("geometry_msgs/msg/PoseStamped", stamp, frame, pose__position__x=x)
    twist = stamped("geometry_msgs/msg/TwistStamped", stamp, frame, twist__linear__x=-x)
    messages = [(POSE_TOPIC, received, pose), (VELOCITY_TOPIC, received, twist)]
    if crossing is not None:
        messages.append((CROSSING_TOPIC, received, build("std_msgs/msg/Bool", data=crossing)))
    return messages


def drive(steps=20, crossing=range(0), start=START, period=PERIOD, clock=WALL_CLOCK, **more):
    """x counts the steps. `crossing` are the steps at which the truth is true; None: no truth."""
    return [
        message
        for k, stamp in enumerate(range(start, start + steps * period, period))
        for message in moment(
            stamp, float(k), None if crossing is None else k in crossing, stamp + clock, **more
        )
    ]


def write_bag(path, messages, storage="SQLITE3", compression=None, version=8, group=None):
    writer = rosbag2.Writer(path, version=version, storage_plugin=rosbag2.StoragePlugin[storage])
    if group:
        writer.set_custom_data("group", group)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        _write(writer, messages, TYPES, TYPES.serialize_cdr)
    return path


def write_ros1_bag(path, messages, compression=None):
    def serialise(message, kind):
        return TYPES.cdr_to_ros1(TYPES.serialize_cdr(message, kind), kind)

    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        _write(writer, [(t.lstrip("/"), r, m) for t, r, m in messages], ROS1_TYPES, serialise)
    return path


def _write(writer, messages, types, serialise):
    connections = {}
    for topic, received, message in messages:
        kind = message.__msgtype__
        if topic not in connections:
            connections[topic] = writer.add_connection(topic, kind, typestore=types)
        writer.write(connections[topic], received, serialise(message, kind))


def storage_file(bag):
    return next(file for file in bag.iterdir() if file.name != "metadata.yaml")


def contents(dataset):
    """What two readings of the same drives must agree on."""
    episodes = [(e.label, e.start, e.values.tolist()) for e in dataset.episodes]
    return dataset.period, [channel.name for channel in dataset.channels], episodes


def xs(dataset):
    return [episode.values[0].tolist() for episode in dataset.episodes]
