import pytest

from ros.inputs import closing_model
from stl_predictor.errors import ModelError, OptionError
from stl_predictor.model import save_model
from stl_predictor.ros.predictor.loading import load_live_model
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import POSE_TYPE

JOINTS, MARKERS = "sensor_msgs/msg/JointState", "visualization_msgs/msg/MarkerArray"
ODOMETRY = "nav_msgs/msg/Odometry"


def load(folder, channel):
    save_model(closing_model(channels=(channel,)), folder / "model.json")
    return load_live_model(str(folder / "model.json"))


@pytest.mark.parametrize(
    ("kind", "field"),
    [
        ("std_msgs/msg/Bool", "data"),
        (ODOMETRY, "pose.covariance[7]"),
        (ODOMETRY, "[header.frame_id=map].pose.pose.position.x"),
        (JOINTS, "position[name=elbow]"),
        (MARKERS, "markers[ns=car,id=3].points[0].x"),
    ],
)
def test_a_number_may_lie_behind_an_index_or_a_choice(tmp_path, kind, field):
    assert load(tmp_path, Channel("vx", "", "/a", kind, field)).channels[0].field == field


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (Channel("vx"), "has no topic"),
        (Channel("vx", "", "/a", "absent_msgs/msg/Thing", "data"), "absent_msgs/msg/Thing"),
        (Channel("vx", "", "/a", POSE_TYPE, "pose.speed"), "pose.speed, which is no number"),
        (Channel("vx", "", "/a", POSE_TYPE, "pose.position"), "which is no number"),
        (Channel("vx", "", "/a", POSE_TYPE, "pose.position.x[0]"), "which is no number"),
        (Channel("vx", "", "/a", JOINTS, "position[title=elbow]"), "which is no number"),
        (Channel("vx", "", "/a", MARKERS, "markers[ns=car].speed"), "which is no number"),
    ],
)
def test_a_model_that_cannot_be_fed_is_refused(tmp_path, channel, cause):
    with pytest.raises(ModelError, match=f"model.json: the channel vx .*{cause}"):
        load(tmp_path, channel)


def test_no_model_is_refused():
    with pytest.raises(OptionError, match="model is not set"):
        load_live_model("")
