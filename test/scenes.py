"""Road users as messages and as tables, for scenes whose answer is known."""

import cmath
import math
from types import SimpleNamespace as Fields
from typing import NamedTuple

import numpy as np

from rotations import from_euler
from stl_predictor.data.traffic.mended import mend_rows
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.scene.lead import LeadTracker
from stl_predictor.signals.scene.road_users import Kind
from stl_predictor.signals.stamps import SECOND

TENTH = SECOND // 10
UNKNOWN, WALKER, BICYCLE, CAR, MOTORCYCLE = 0, 4, 5, 6, 8


def vector(x, y=0.0, z=0.0):
    return Fields(x=x, y=y, z=z)


def pose(x, y, yaw, z=0.0, pitch=0.0):
    orientation = Fields(**dict(zip("xyzw", from_euler(0, pitch, yaw), strict=True)))
    return Fields(position=vector(x, y, z), orientation=orientation)


def odometry(x=0.0, y=0.0, yaw=0.0, speed=10.0, world="map"):
    return Fields(
        header=Fields(frame_id=world),
        child_frame_id="car",
        pose=Fields(pose=pose(x, y, yaw)),
        twist=Fields(twist=Fields(linear=vector(speed))),
    )


def body(name, x, y=3.5, velocity=(8.0, 0.0), kind=CAR, yaw=0.0, z=0.0, size=(4.5, 1.8, 1.5)):
    return Fields(
        id=name,
        classification=kind,
        pose=pose(x, y, yaw, z),
        twist=Fields(linear=vector(*velocity)),
        shape=Fields(dimensions=size),
    )


def object_list(bodies, world="map"):
    return Fields(header=Fields(frame_id=world), objects=bodies)


class Row(NamedTuple):
    """One road user at one step of 0.1 s. Points are x + iy."""

    step: int
    name: int
    position: complex
    velocity: complex
    yaw: float
    z: float = 0.0
    kind: int = CAR

    def odometry(self):
        message = odometry(self.position.real, self.position.imag, self.yaw)
        twist = self.velocity * cmath.exp(-1j * self.yaw)
        message.twist.twist.linear = vector(twist.real, twist.imag)
        message.pose.pose.position.z = self.z
        return message

    def body(self, kind=None):
        velocity = self.velocity.real, self.velocity.imag
        x, y = self.position.real, self.position.imag
        return body(self.name, x, y, velocity, kind or self.kind, self.yaw, self.z)


def moving(name, path, steps):
    """The rows of a road user whose position at t seconds is `path(t)`."""
    rows, yaw = [], 0.0
    for step in steps:
        t = step / 10
        velocity = complex(path(t + 1e-5) - path(t - 1e-5)) / 2e-5
        yaw = cmath.phase(velocity) if velocity else yaw
        rows.append(Row(step, name, complex(path(t)), velocity, yaw))
    return rows


def stopping(start, speed, braking, at):
    """A path along x that brakes to rest from the time `at`."""

    def path(t):
        slowing = min(max(t - at, 0), speed / braking)
        return start + speed * (min(t, at) + slowing) - braking * slowing**2 / 2

    return path


def on_a_circle(radius, distance):
    """A left turn that leaves the origin along x."""
    return radius * complex(math.sin(distance / radius), 1 - math.cos(distance / radius))


def tracks(rows):
    steps, names, position, velocity, yaw, z, _ = map(np.array, zip(*rows, strict=True))
    lengths = np.full(len(rows), 4.5)
    return Tracks(names, steps * TENTH, position, velocity, np.exp(1j * yaw), z, lengths).in_order()


def mended(rows):
    """The rows as those of motor vehicles."""
    given = tracks(rows)
    return mend_rows(given, np.full(len(rows), Kind.VEHICLE), given.stamps)[0].vehicles()


def lead_samples(ego, vehicles, road_map=None):
    """What LeadTracker makes of ego's odometry and an object list of the vehicles."""
    tracker, samples = LeadTracker(road_map=road_map), []
    for own in ego:
        tracker.push_ego(own.step * TENTH, own.odometry())
        bodies = [row.body() for row in vehicles if row.step == own.step]
        samples += tracker.push_others(own.step * TENTH, object_list(bodies))
    return samples


def plain_table(by_type, motion=True):
    lines = ["time,id,type,x,y" + (",vx,vy,heading" if motion else "")]
    for kind, rows in by_type.items():
        for step, name, position, velocity, yaw, *_ in rows:
            more = f",{velocity.real:.4f},{velocity.imag:.4f},{yaw:.4f}" if motion else ""
            lines.append(f"{step / 10},{name},{kind},{position.real:.4f},{position.imag:.4f}{more}")
    return "\n".join(lines) + "\n"


def interaction_table(rows, kind):
    is_car = kind == "car"
    header = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy"
    lines = [header + (",psi_rad,length,width" if is_car else "")]
    for step, name, position, velocity, yaw, *_ in rows:
        numbers = [position.real, position.imag, velocity.real, velocity.imag]
        numbers += [yaw, 4.5, 1.8] if is_car else []
        cells = [name if is_car else f"P{name}", step, step * 100, kind]
        lines.append(",".join(map(str, cells + [f"{number:.4f}" for number in numbers])))
    return "\n".join(lines) + "\n"
