import math
import sys
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from scenes import object_list, odometry, pose, vector
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.signals.scene.lead import LeadTracker
from stl_predictor.signals.scene.road_users import Kind, detections, odometry_state

SLOPES = [(slope, yaw) for slope in (0.05, -0.05, 0.15) for yaw in (0, 0.7, math.pi / 2, -2.0)]


def on_a_slope(slope, yaw):
    """Odometry at 12 m/s with no twist yet, the rotation's matrix, and the true velocity."""
    pitch = -math.atan(slope)
    c, s, cp, sp = math.cos(yaw), math.sin(yaw), math.cos(pitch), math.sin(pitch)
    matrix = np.array([[c * cp, -s, c * sp], [s * cp, c, s * sp], [-sp, 0, cp]])
    message = odometry()
    message.pose.pose = pose(0, 0, yaw, pitch=pitch)
    return message, matrix, matrix @ [12, 0, 0]


@pytest.mark.parametrize(("slope", "yaw"), SLOPES)
def test_the_twist_of_carlas_bridge_is_put_right_on_a_slope(slope, yaw):
    message, matrix, velocity = on_a_slope(slope, yaw)
    mirror = np.array([1, -1, 1])
    message.twist.twist.linear = vector(*(mirror * (matrix @ (mirror * velocity))))
    assert odometry_state(message).velocity == pytest.approx(velocity)


@pytest.mark.parametrize(("slope", "yaw"), SLOPES)
@pytest.mark.parametrize("bounce", [0, 0.1, -0.3])
def test_a_true_twist_is_left_alone_on_a_slope(slope, yaw, bounce):
    message, matrix, _ = on_a_slope(slope, yaw)
    message.twist.twist.linear = vector(12, 0, bounce)
    # A bounce that happens to look like the bridge's fault may be taken out, but no more.
    error = odometry_state(message).velocity - matrix @ [12, 0, bounce]
    assert np.linalg.norm(error) <= 1.5 * abs(bounce) + 1e-9


def test_the_largest_float_is_no_position():
    assert odometry_state(odometry(sys.float_info.max, sys.float_info.max)) is None


@pytest.mark.parametrize("prefix", ["", "initial_"], ids=["tracked", "predicted"])
def test_autowares_objects_give_their_kind_size_and_world_velocity(prefix):
    def entry(name, label, length, width):
        moving = odometry(3.0, 4.0, math.pi / 2, speed=2.0)
        fields = {"pose_with_covariance": moving.pose, "twist_with_covariance": moving.twist}
        return Fields(
            object_id=Fields(uuid=[name] * 16),
            classification=[Fields(label=label, probability=1.0)],
            kinematics=Fields(**{prefix + key: value for key, value in fields.items()}),
            shape=Fields(dimensions=vector(length, width, 1.5)),
        )

    bus, walker = entry(1, 3, 12.0, 2.5), entry(2, 7, 0.6, 0.6)
    message = Fields(objects=[bus, walker, entry(3, 6, 1.8, 0.6), entry(4, 1, 1.6, 0.4)])
    vehicle, *others = detections(0, message)
    assert (vehicle.name, vehicle.kind, vehicle.length) == (bytes([1] * 16), Kind.VEHICLE, 12.0)
    assert vehicle.source.velocity == pytest.approx((0, 2, 0))
    assert [seen.kind for seen in others] == [Kind.PEDESTRIAN, Kind.OTHER, Kind.OTHER]


def test_autoware_autos_own_layout_gives_no_lead_and_no_label():
    entry = Fields(
        object_id=7,
        classification=[Fields(classification=1, probability=1.0)],
        kinematics=Fields(centroid_position=vector(20.0)),
    )
    tracker, scene = LeadTracker(), BagScene()
    tracker.push_ego(0, odometry())
    assert tracker.push_others(0, object_list([entry])) == []
    assert tracker.dropped == {"in Autoware.Auto's layout, which is not read": 1}
    scene.add_objects(0, object_list([entry]))
    assert "Autoware.Auto's layout" in scene.problem
