import math
import re
import signal
import time
from dataclasses import asdict, fields, replace
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float32, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from ros.inputs import CHANNELS, at, closing_model, header, pose, velocity
from ros.stack import DEADLINE, DEPTH, LATCHED, POSE, VELOCITY, Client, open_stack, refusal
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Thresholds, save_model
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.ros.messages import status_message, time_message
from stl_predictor.ros.parameters import PredictorSettings
from stl_predictor.ros.predictor_node import PredictorNode
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

WITHOUT_TRAINING_LIBRARIES = """
import sys
for name in "numba scipy sklearn joblib rosbags rich matplotlib lark".split():
    sys.modules[name] = None
from stl_predictor.ros.predictor_node import main
sys.exit(main())
"""
WITH_A_FAULT = """
import signal
from stl_predictor.ros.predictor_node import main
signal.signal(signal.SIGUSR1, lambda *_: 1 / 0)
main()
"""


def answers(predictions):
    return [(int(prediction.values["step"]), prediction.message) for prediction in predictions]


def answered(answer):
    return [(0, "unknown"), (1, "unknown"), (2, answer), (3, answer)]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """One node for the tests that leave it running. Only its input is best effort."""
    folder = tmp_path_factory.mktemp("shared")
    save_model(closing_model(), folder / "closing.json")
    with open_stack(folder) as stack:
        stack.start("predictor_node", model=folder / "closing.json")
        qos = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        yield Client(stack, qos=qos).connect()


@pytest.fixture
def client(shared, model):
    """That node, as if it had just started."""
    for name, value in asdict(PredictorSettings(model=str(model))).items():
        assert shared.set(name, value).successful
    assert shared.stack.call(Trigger, "/stl_predictor/reset").success
    shared.hear("waiting")
    shared.predictions.clear()
    shared.reports.clear()
    return shared.connect()


def assert_ends_quietly_after_unknown(client, node, stop):
    node.send_signal(stop)
    assert client.stack.status(node) == 0
    assert client.hear("not active").message == "unknown"
    assert not re.search(r"Traceback|\[ERROR\]", node.log.read_text())


def test_publishes_every_output_with_no_training_library(stack, model):
    node = stack.python("-c", WITHOUT_TRAINING_LIBRARIES, "--ros-args", "-p", f"model:={model}")
    probabilities = stack.record(Float32, "/stl_predictor/probability")
    markers = stack.record(MarkerArray, "/stl_predictor/markers")
    client = Client(stack).connect()
    assert client.set("timeout", 3600).successful
    assert client.hear("waiting").message == "unknown"

    steps = client.feed(range(10), vx=-2.0)

    assert [step.stamp for step in steps] == [at(step) for step in range(10)]
    values = steps[-1].values
    assert list(values) == ["step", "probability", "reason", "formula", "explanation"]
    assert values["formula"] == "G[0,2] (vx < -1)"
    assert "coming closer" in values["explanation"]
    stack.wait(lambda: probabilities and probabilities[-1].data > 0.5)
    assert math.isnan(probabilities[0].data)
    assert probabilities[-1].data == pytest.approx(float(values["probability"]))
    stack.wait(lambda: markers and markers[-1].markers[0].text.startswith("crossing"))
    lead = markers[-1].markers[1]
    assert (lead.header.frame_id, lead.pose.position.x) == ("base_link", 10.0)
    explanations = stack.record(String, "/stl_predictor/explanation", LATCHED)
    assert stack.wait(lambda: explanations)[0].data == values["explanation"]
    report = client.report("behind the node's clock")
    assert report.level == DiagnosticStatus.WARN
    assert float(report.values[f"/{POSE} lag (s)"]) == pytest.approx(
        time.time() - 1000, abs=DEADLINE
    )
    assert {"dropped", "latency (ms)", f"/{POSE} rate (Hz)", f"/{POSE} age (s)"} <= {*report.values}
    assert node.log.read_text().count("]: crossing") == 1
    assert_ends_quietly_after_unknown(client, node, signal.SIGTERM)


def test_a_formula_adds_its_robustness(client, tmp_path):
    closing = Condition(Primitive(True, 0, 1, Predicate("vx", "<", -1.0), past=True), 0.5)
    formula = ScaledFormula((Conjunction((closing,), 40),), -40)
    model = replace(closing_model(), stages=(), formula=formula, thresholds=Thresholds(0.5, 0.1))
    save_model(model, tmp_path / "formula.json")
    assert client.set("model", str(tmp_path / "formula.json")).successful
    steps = client.feed(range(2), vx=-2.0) + client.feed(range(2, 4), vx=3.0)
    said = [(step.message, float(step.values["robustness"])) for step in steps[1::2]]
    assert said == [("crossing", pytest.approx(2)), ("clear", pytest.approx(-8))]
    assert client.hear("stale").values["robustness"] == "nan"


def test_time_jumping_back_a_gap_and_reset_each_start_an_episode(client):
    first = answers(client.feed(range(30), vx=-2.0))
    assert first[:4] == answered("crossing")
    assert answers(client.feed(range(30), vx=-2.0)) == first
    assert answers(client.feed(range(50, 54))) == answered("clear")
    assert client.stack.call(Trigger, "/stl_predictor/reset").success
    client.hear("waiting")
    assert answers(client.feed(range(30), vx=-2.0)) == first


def test_bad_input_gives_unknown_with_the_reason_and_then_recovers(client):
    assert client.set("timeout", 0.2).successful
    assert client.set("gap", 10).successful
    poses, velocities = client.publishers
    faults = {
        "nothing arrives on /lead/relative_velocity": lambda last: None,
        "velocity is dropped as not finite": lambda last: velocity(at(last + 1), math.nan),
        "velocity is dropped as duplicate": lambda last: velocity(at(last)),
        "velocity is dropped as late": lambda last: velocity(at(last - 1)),
    }
    for index, (reason, fault) in enumerate(faults.items()):
        last = 4 * index + 3
        assert answers(client.feed(range(last - 3, last + 1)))[-1] == (last, "clear")
        stamps = iter(range(at(last) + 1, at(last + 1)))

        def publish(fault=fault, last=last, stamps=stamps):
            poses.publish(pose(next(stamps)))
            if message := fault(last):
                velocities.publish(message)

        stale = client.hear(reason, meanwhile=publish)
        assert (stale.message, stale.values["probability"]) == ("unknown", "nan")
    assert client.report("stale").level == DiagnosticStatus.ERROR
    assert answers(client.feed(range(16, 20)))[-1] == (19, "clear")


def test_simulated_time_with_no_clock_then_with_one_that_pauses_and_ends(stack, model):
    stack.start("predictor_node", model=model, use_sim_time=True)
    clock = stack.node.create_publisher(Clock, "/clock", 1)
    client = Client(stack).connect()
    assert answers(client.feed(range(4))) == answered("clear")
    client.hear("stale")
    assert client.report("/clock is missing").level != DiagnosticStatus.OK

    def tell_time(step):
        clock.publish(Clock(clock=time_message(at(step))))

    stack.wait(lambda: tell_time(4) or client.reports[-1].stamp == at(4))
    client.feed(range(4, 8))
    client.reports.clear()
    stack.wait(lambda: len(client.reports) >= 2)
    assert "/clock stands still" in client.reports[-1].message
    assert client.predictions[-1].message == "clear"
    tell_time(20)
    assert client.hear("stale").stamp == at(20)

    assert client.feed(range(20, 24))[-1].message == "clear"
    stack.node.destroy_publisher(clock)
    assert client.hear("stale").message == "unknown"


def test_a_killed_node_is_noticed_and_its_markers_expire(stack, model):
    node = stack.start("predictor_node", model=model, timeout=3600)
    markers = stack.record(MarkerArray, "/stl_predictor/markers")
    heard, missed, alive = [], [], []
    stack.node.create_subscription(
        DiagnosticArray,
        "/stl_predictor/prediction",
        heard.append,
        QoSProfile(
            depth=1, deadline=Duration(seconds=2), liveliness_lease_duration=Duration(seconds=1)
        ),
        event_callbacks=SubscriptionEventCallbacks(
            deadline=missed.append, liveliness=lambda event: alive.append(event.alive_count)
        ),
    )
    Client(stack).connect().feed(range(4))
    stack.wait(lambda: heard and markers and alive[-1:] == [1])
    assert all(1 <= marker.lifetime.sec < 2 for marker in markers[-1].markers)
    missed.clear()
    node.kill()
    stack.wait(lambda: missed and alive[-1] == 0)


def test_the_consumer_in_the_manual_takes_silence_and_old_stamps_for_unknown(stack):
    page = (Path(__file__).parents[3] / "docs" / "nodes.md").read_text()
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, names := {})
    answer = names["LatestAnswer"](stack.node)
    assert answer() == "unknown"
    publisher = stack.node.create_publisher(DiagnosticArray, "stl_predictor/prediction", 1)

    def say(name, age=0):
        publisher.publish(status_message("", time.time_ns() - age, DiagnosticStatus.OK, name, {}))
        stack.spin_until(time.monotonic() + 0.05)
        return answer()

    stack.wait(lambda: say("crossing") == "crossing")
    assert {say("clear", age=3 * SECOND) for _ in range(5)} <= {"crossing", "unknown"}
    stack.wait(lambda: say("clear") == "clear")
    stack.wait(lambda: answer() == "unknown")


def test_a_crash_says_unknown_first(stack, model):
    node = stack.python("-c", WITH_A_FAULT, "--ros-args", "-p", f"model:={model}")
    client = Client(stack).connect()
    assert client.set("timeout", 3600).successful
    assert client.feed(range(4))[-1].message == "clear"
    node.send_signal(signal.SIGUSR1)
    assert stack.status(node) == 1
    assert client.hear("not active").message == "unknown"


def test_a_transition_that_the_state_lacks_is_refused_and_changes_nothing(client):
    stack = client.stack
    client.feed(range(4))
    by_id = (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE, 0, 200)
    for transition in (*(Transition(id=id) for id in by_id), Transition(label="configure")):
        reply = stack.call(ChangeState, "/stl_predictor/change_state", transition=transition)
        assert not reply.success
    assert answers(client.feed([4])) == [(4, "clear")]


def test_parameters_are_described_checked_and_applied(client):
    stack = client.stack
    names = [field.name for field in fields(PredictorSettings)]
    described = stack.call(DescribeParameters, "/stl_predictor/describe_parameters", names=names)
    assert all(descriptor.description for descriptor in described.descriptors)
    timeout = described.descriptors[names.index("timeout")]
    assert "Unit: s" in timeout.description
    assert timeout.floating_point_range[0].to_value == 3600
    for bad in (-1, math.nan, "soon", True, None):
        assert not client.set("timeout", bad).successful

    assert answers(client.feed(range(4))) == answered("clear")
    assert client.set("miss_cost", 100).successful
    assert answers(client.feed([4])) == [(4, "crossing")]
    assert client.set("crossing_threshold", 0.2).successful
    assert "clear <= crossing" in client.set("clear_threshold", 0.9).reason


def test_an_alarm_goes_on_through_changes_that_need_no_new_episode(client, model):
    assert client.set("timeout", 3600).successful
    client.feed(range(4), vx=-2.0)
    changes = {"miss_cost": 2, "crossing_threshold": 0.6, "model": str(model), "timeout": 3600}
    for step, (name, value) in enumerate(changes.items(), 4):
        assert client.set(name, value).successful
        client.feed([step], vx=-2.0)
    assert [prediction.message for prediction in client.predictions[-6:]] == ["crossing"] * 6
    assert client.set("gap", 5).successful
    assert answers(client.feed([8], vx=-2.0)) == [(0, "unknown")]


def test_the_model_is_swapped_while_running_unless_it_is_bad(client, tmp_path):
    stack = client.stack
    speed = Channel("speed", "m/s", "/car/odom", "nav_msgs/msg/Odometry", "twist.twist.linear.x")
    save_model(closing_model(5.0, (*CHANNELS, speed), "speed"), tmp_path / "speed.json")
    (tmp_path / "broken.json").write_text("{")
    odometry = stack.node.create_publisher(Odometry, "/car/odom", DEPTH)
    client.feed(range(4))

    refused = client.set("model", str(tmp_path / "broken.json"))
    assert not refused.successful
    assert "broken.json" in refused.reason
    assert answers(client.feed([4])) == [(4, "clear")]

    assert client.set("model", str(tmp_path / "speed.json")).successful
    stack.meet("/stl_predictor", odometry)
    for step in range(5, 9):
        odometry.publish(Odometry(header=header(at(step))))
    assert answers(client.feed(range(5, 9))) == answered("crossing")


def test_a_lifecycle_manager_drives_it(stack, model):
    stack.start("predictor_node", model="missing.json", autostart=False)
    client = Client(stack)

    def change(label):
        stack.call(ChangeState, "/stl_predictor/change_state", transition=Transition(label=label))
        return stack.call(GetState, "/stl_predictor/get_state").current_state.label

    assert change("configure") == "unconfigured"
    assert client.report("missing.json: cannot be read").level == DiagnosticStatus.ERROR
    assert client.set("model", str(model)).successful
    assert change("configure") == "inactive"
    assert not stack.call(Trigger, "/stl_predictor/reset").success
    for _ in range(2):
        assert change("activate") == "active"
        assert answers(client.connect().feed(range(4))) == answered("clear")
        assert change("deactivate") == "inactive"
        assert client.hear("not active").message == "unknown"
        stack.wait(lambda: not any(p.get_subscription_count() for p in client.publishers))
    assert change("cleanup") == "unconfigured"
    assert change("shutdown") == "finalized"


def test_namespace_remapping_and_qos_overrides(stack, model):
    node = stack.start(
        "predictor_node",
        *("-r", "__ns:=/car", "-r", "lead/relative_velocity:=/radar/velocity"),
        *("-p", "qos_overrides./radar/velocity.subscription.reliability:=reliable"),
        model=model,
    )
    client = Client(stack, "/car/stl_predictor", (f"/car/{POSE}", "/radar/velocity")).connect()
    assert answers(client.feed(range(4), frame="map")) == answered("clear")
    (info,) = stack.wait(lambda: stack.node.get_subscriptions_info_by_topic("/radar/velocity"))
    assert info.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    client.report("in the frame 'map', but the model was trained in 'base_link'")
    assert_ends_quietly_after_unknown(client, node, signal.SIGHUP)


def test_a_publisher_that_cannot_be_heard_is_named(stack, model):
    override = f"qos_overrides./{POSE}.subscription.reliability:=reliable"
    stack.start("predictor_node", "-p", override, model=model)
    stack.node.create_publisher(Float32, VELOCITY, 1)
    best_effort = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    client = Client(stack, inputs=(POSE,), qos=best_effort)
    client.report(f"/{POSE} is best effort, but the subscription is reliable")
    client.report(f"/{VELOCITY} is std_msgs/msg/Float32, not geometry_msgs/msg/TwistStamped")


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("model:=missing.json", "missing.json: cannot be read"),
        ("model:=~nobody-here.json", "~nobody-here.json: cannot be read"),
        ("miss_cost:=0", "miss_cost must be a number"),
        ("autostart:=3", "autostart"),
        ("model", "cannot start with these arguments"),
    ],
)
def test_a_mistake_at_start_is_refused_with_the_cause(argument, cause):
    assert cause in refusal(PredictorNode, argument)
