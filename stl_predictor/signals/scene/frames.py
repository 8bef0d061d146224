"""Rigid-body states, and one body's state as seen from another (REP 103)."""

from typing import NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""In ROS's order: x, y, z, w."""


class State(NamedTuple):
    """A body's pose and velocity, all three in one frame."""

    position: Vector
    orientation: Quaternion
    velocity: Vector


def compose(first: Quaternion, second: Quaternion) -> Quaternion:
    x, y, z, w = first
    a, b, c, d = second
    return (
        w * a + x * d + y * c - z * b,
        w * b - x * c + y * d + z * a,
        w * c + x * b - y * a + z * d,
        w * d - x * a - y * b - z * c,
    )


def inverse(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    return (-x, -y, -z, w)


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    """By a unit quaternion (q, w): v + w t + q x t, where t = 2 q x v."""
    (x, y, z, w), (a, b, c) = rotation, vector
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return (a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i)


def _minus(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def advance(state: State, seconds: float) -> State:
    """Where the body will be if it keeps its velocity."""
    (x, y, z), (vx, vy, vz) = state.position, state.velocity
    return state._replace(position=(x + vx * seconds, y + vy * seconds, z + vz * seconds))


def relative_state(ego: State, other: State) -> State:
    """`other` in ego's frame. The velocity has no term for ego's rotation."""
    to_ego = inverse(ego.orientation)
    return State(
        rotate(to_ego, _minus(other.position, ego.position)),
        compose(to_ego, other.orientation),
        rotate(to_ego, _minus(other.velocity, ego.velocity)),
    )


def facing(orientation: Quaternion) -> complex:
    """The body's forward axis from above, as a unit vector."""
    x, y, z, w = orientation
    forward = complex(1 - 2 * (y * y + z * z), 2 * (x * y + w * z))
    return forward / abs(forward) if forward else 1 + 0j
