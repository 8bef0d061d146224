"""Object lists over DDS, with the message packages that `make test-lists` builds.

rosbags serialises what is sent, so the nodes decode bytes that rclpy did not write.
"""

import itertools
import math
import time
from functools import partial
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry

from data import bag_writing, world_writing
from ros import approach
from ros.approach import CROSSWALK, EAST, GAP
from ros.inputs import PERIOD, at
from ros.launching import launch
from ros.stack import DEPTH, Client
from stl_predictor.ros.messages import restamped
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.stamps import SECOND

pytestmark = pytest.mark.slow

EGO, OBJECTS = "/localization/kinematic_state", "/perception/object_recognition/tracking/objects"
TRACKED = world_writing.autoware_objects
PREDICTED = partial(TRACKED, kind="Predicted")


def cdr(message):
    return bytes(bag_writing.TYPES.serialize_cdr(message, message.__msgtype__))


def scene(step, lister=TRACKED, east=EAST, name=1):
    """Ego's odometry and the list at a step of the approach. The lead is the list's last entry."""
    y, speed = approach.lead_at(step)
    ego = world_writing.odometry(at(step), east, y - GAP, speed)
    return ego, lister(at(step), east, y, speed, name)


def standing(others=0):
    """The approach's end, as bytes, with this many more cars in streets of their own."""
    ego, listed = scene(100)
    listed.objects += [
        scene(100, east=EAST + 20 * n, name=n)[1].objects[1] for n in range(2, others + 2)
    ]
    return cdr(ego), cdr(listed)


class Street(Client):
    """Both nodes as `autoware.launch.xml` starts them, and publishers in Autoware's place."""

    def __init__(self, stack, folder, lister=TRACKED, file="autoware.launch.xml", **arguments):
        self.model = approach.write_context_model(folder / "model.json", has_object_list=True)
        arguments.setdefault("map", approach.write_map(folder / "map.csv"))
        super().__init__(stack, inputs=())
        is_carla = file.startswith("carla")
        topics = (
            [f"/carla/ego_vehicle/{t}" for t in ("odometry", "objects")]
            if is_carla
            else (EGO, OBJECTS)
        )
        kinds = Odometry, message_class(scene(0, lister)[1].__msgtype__)
        self.ego, self.lists = map(
            partial(stack.node.create_publisher, qos_profile=DEPTH), kinds, topics
        )
        _, self.process = launch(stack, file, model=self.model, **arguments)
        self.connect()
        stack.wait(lambda: any(int(report.values["subscribers"]) for report in self.health))
        stack.meet("/relative_state", self.ego, self.lists)

    @property
    def health(self):
        return [report for report in self.reports if report.name == "/relative_state"]

    def warning(self, words):
        return self.stack.wait(lambda: [r for r in self.health if words in r.message])[-1]

    def send(self, ego, listed):
        self.ego.publish(cdr(ego))
        self.lists.publish(cdr(listed))

    def send_live(self, messages, seconds, rate, late=0):
        """Sends any odometry and a list by the wall clock. Returns the ages of what is answered."""
        ages, end = [], time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            for publisher, data in zip(
                (self.ego, self.lists)[-len(messages) :], messages, strict=True
            ):
                publisher.publish(restamped(data, time.time_ns() - late))
            heard = len(self.predictions)
            self.stack.spin_until(now + 1 / rate)
            answers = [p for p in self.predictions[heard:] if p.message != "unknown"]
            ages += [(time.time_ns() - answer.stamp) / SECOND for answer in answers]
        return ages

    def megabytes(self):
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


@pytest.mark.parametrize(
    ("lister", "file"),
    [
        (world_writing.carla_objects, "carla_bridge.launch.xml"),
        (TRACKED, "autoware.launch.xml"),
        (PREDICTED, "autoware.launch.xml"),
    ],
    ids=["ObjectArray", "TrackedObjects", "PredictedObjects"],
)
def test_lists_sent_all_at_once_give_the_answers_of_predict(
    stack, tmp_path, predicted, lister, file
):
    hazards = stack.record(PointStamped, "/stl_predictor/hazard")
    street = Street(stack, tmp_path, lister, file, max_age=0)
    recorded = []
    for step in range(150):
        _, listed = scene(step, lister, name=1 + step // 60)  # The waiting lead gets new ids.
        if step in (40, 41):
            listed.objects.pop()
        # Ego comes five times as often, and so would fall behind if the topics only took turns.
        for fifth in range(5):
            stamp = at(step) + fifth * PERIOD // 5
            y, speed = approach.lead_at(step + fifth / 5)
            recorded.append((EGO, stamp, world_writing.odometry(stamp, EAST, y - GAP, speed)))
        recorded.insert(-4, (OBJECTS, at(step), listed))
    bag = bag_writing.write_bag(tmp_path / "bag", recorded)

    for topic, data in [(topic, cdr(message)) for topic, _, message in recorded]:
        (street.ego if topic == EGO else street.lists).publish(data)
        time.sleep(0.0002)  # Best effort loses what comes faster than DDS can queue it.

    expected = predicted(street.model, bag)
    assert street.rows(len(expected)) == expected
    assert [step for step, _, _ in expected] == list(range(150))
    assert {name for _, name, _ in expected} == {"crossing", "clear", "unknown"}
    assert (hazards[0].point.x, hazards[0].point.y) == pytest.approx((EAST, CROSSWALK))


def test_lists_that_arrive_late_are_unknown(stack, tmp_path):
    street, messages = Street(stack, tmp_path), standing()
    assert street.send_live(messages, 2, 10, late=3 * SECOND) == []
    assert "max_age behind the node's clock" in street.steps[-1].values["reason"]
    stack.wait(lambda: street.send_live(messages, 1, 10))


def test_a_flood_is_skipped_and_leaves_no_old_answer(stack, tmp_path):
    street, messages = Street(stack, tmp_path), standing(others=200)
    street.send_live(messages, 3, 100)
    before = street.megabytes()
    ages = street.send_live(messages, 6, 100)
    assert street.megabytes() - before < 20  # The lists of those seconds hold over 100 MB.
    assert len(ages) > 10
    assert max(ages) < 1.5
    assert int(street.warning("skip to the newest").values["dropped"]) > 100


def test_lists_without_odometry_do_not_pile_up(stack, tmp_path):
    street, messages = Street(stack, tmp_path), standing(others=200)[1:]
    street.send_live(messages, 7, 10)
    before = street.megabytes()
    street.send_live(messages, 10, 10)
    assert street.megabytes() - before < 5
    assert street.warning("dropped as no ego state").level == DiagnosticStatus.ERROR


def test_each_fault_of_the_lists_reaches_the_answer_and_the_health_report(stack, tmp_path):
    street, steps = Street(stack, tmp_path, max_age=0), itertools.count(100)

    def drive(spoil=lambda objects: None, east=EAST):
        ego, listed = scene(next(steps), east=east)
        spoil(listed.objects)
        street.send(ego, listed)
        stack.spin_until(time.monotonic() + 0.1)

    def answer_once(reason, **fault):
        stack.wait(lambda: drive(**fault) or reason in street.predictions[-1].values["reason"])
        return street.predictions[-1].message

    def unclassify(objects):
        for entry in objects:
            entry.classification[0].label = 0

    def spoil_the_walker(objects):
        objects[0].kinematics.pose_with_covariance.pose.position.x = math.nan

    stack.wait(lambda: drive(unclassify) or any("unclassified" in r.message for r in street.health))
    assert answer_once("every object is unclassified", spoil=unclassify) == "unknown"
    assert answer_once("above the threshold") == "crossing"
    drive(spoil_the_walker)
    assert answer_once("the lead is lost", spoil=list.pop) == "unknown"
    assert answer_once("above the threshold") == "crossing"
    assert answer_once("positions have jumped", east=EAST + 6) == "unknown"
    assert answer_once("the map lies far", east=EAST + 100_000) == "unknown"
    assert street.warning("not finite").values["dropped as object not finite"] == "1"
    assert street.warning("jump").level != DiagnosticStatus.OK


def test_a_map_with_no_crosswalk_is_unknown_and_a_twist_in_other_axes_is_warned_of(stack, tmp_path):
    bare = tmp_path / "bare.csv"
    bare.write_text(f"kind,x1,y1,x2,y2\nstop_line,{EAST - 5},40,{EAST + 5},40\n")
    lister, file = world_writing.carla_objects, "carla_bridge.launch.xml"
    street = Street(stack, tmp_path, lister, file, map=bare, max_age=0)
    for step in range(30):
        ego, listed = scene(step, lister)
        twist = listed.objects[-1].twist.linear
        twist.x, twist.y = twist.y, 0.0
        street.send(ego, listed)
    assert street.hear("the map has no crosswalk").message == "unknown"
    assert street.steps == []
    assert "has no crosswalk" in street.warning("velocities do not follow the positions").message
