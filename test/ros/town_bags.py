"""What a user of Autoware would bring: a Lanelet2 map, and bags that have no ground truth.

Ego follows a lead north along one street, which has a stop line and two crosswalks. The lead
may stop at the line, and stops at a crosswalk if a pedestrian walks over it.
"""

import numpy as np

from data.bag_writing import START, WALL_CLOCK, build, stamped, write_bag
from data.world_writing import odometry, pose
from stl_predictor.signals.stamps import SECOND

RATE, STEPS = 10, 600
CROSSWALKS, STOP_LINE = (90.0, 330.0), 210.0
CAR, PEDESTRIAN = 1, 7
BRAKING, SPEEDING_UP, WAIT = 2.5, 2.0, 3.0
SHORT_OF_LINE, GAP, WALKING, KERB = 4.0, 15.0, 1.4, 4.0


def write_map(path):
    """Each crosswalk is a lanelet between two ways, and the stop line is one way."""
    lines = [y + side for y in CROSSWALKS for side in (0, 4)] + [STOP_LINE]
    parts = []
    for way, y in enumerate(lines, 1):
        for node, x in ((100 + way, -5), (200 + way, 5)):
            tags = f'<tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/>'
            parts.append(f'<node id="{node}" lat="" lon="">{tags}</node>')
        tag = '<tag k="type" v="stop_line"/>' if y == STOP_LINE else ""
        parts.append(f'<way id="{way}"><nd ref="{100 + way}"/><nd ref="{200 + way}"/>{tag}</way>')
    for way in range(1, 2 * len(CROSSWALKS), 2):
        parts.append(
            f'<relation id="{300 + way}"><member type="way" role="left" ref="{way}"/>'
            f'<member type="way" role="right" ref="{way + 1}"/>'
            '<tag k="type" v="lanelet"/><tag k="subtype" v="crosswalk"/></relation>'
        )
    path.write_text(f"<osm>{''.join(parts)}</osm>")


def lead_states(cruise, stops):
    """Each step's y and speed, and the step at which it begins to brake for each stop."""
    y, speed, waited, ahead = 0.0, cruise, 0.0, sorted(stops)
    states, brakes_at = [], {}
    for step in range(STEPS):
        states.append((y, speed))
        if ahead and speed**2 / (2 * BRAKING) >= ahead[0] - SHORT_OF_LINE - y:
            brakes_at.setdefault(ahead[0], step)
        if ahead and ahead[0] in brakes_at:
            speed = max(speed - BRAKING / RATE, 0.0)
            waited += (speed == 0) / RATE
            if waited >= WAIT:
                ahead, waited = ahead[1:], 0.0
        else:
            speed = min(speed + SPEEDING_UP / RATE, cruise)
        y += speed / RATE
    return states, brakes_at


def tracked(name, label, x, y, speed):
    package = "autoware_perception_msgs/msg"
    return build(
        f"{package}/TrackedObject",
        object_id__uuid=np.full(16, name, dtype=np.uint8),
        classification=[build(f"{package}/ObjectClassification", label=label, probability=1)],
        kinematics__pose_with_covariance__pose=pose(x, y),
        kinematics__twist_with_covariance__twist__linear__x=speed,
    )


def write_drive(path, cruise, busy_crosswalk, stops_at_line):
    """A minute's drive. Returns the steps during which a pedestrian is on `busy_crosswalk`."""
    states, brakes_at = lead_states(cruise, [busy_crosswalk] + [STOP_LINE] * stops_at_line)
    first = brakes_at[busy_crosswalk]
    walk = range(first, first + round(2 * KERB / WALKING * RATE))
    messages = []
    for step, (y, speed) in enumerate(states):
        stamp = START + step * SECOND // RATE
        objects = [tracked(1, CAR, 0.0, y, speed)]
        if step in walk:
            x = WALKING * (step - first) / RATE - KERB
            objects.append(tracked(2, PEDESTRIAN, x, busy_crosswalk + 2, 0.0))
        seen = stamped("autoware_perception_msgs/msg/TrackedObjects", stamp, "map", objects=objects)
        received = stamp + WALL_CLOCK
        messages += [
            ("/localization/kinematic_state", received, odometry(stamp, 0.0, y - GAP, speed)),
            ("/perception/object_recognition/tracking/objects", received, seen),
        ]
    path.parent.mkdir(exist_ok=True)
    write_bag(path, messages, storage="MCAP")
    return walk
