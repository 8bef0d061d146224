"""What the scenario asks of a world. Everything here is in SI units and ROS's axes."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.scenario.script import Pedestrian
from stl_predictor.signals.stamps import nanoseconds

STEP = 0.05
PERIOD = nanoseconds(STEP)


class Car(NamedTuple):
    """A car as its driver thinks of it."""

    place: float
    speed: float


class Trajectory(NamedTuple):
    """How a body moves in the map. Each field is [3, steps], or [3] for a single step."""

    position: Floats
    attitude: Floats
    """Roll, pitch and yaw."""
    velocity: Floats

    def select(self, index: Any) -> "Trajectory":
        return Trajectory(*(field[:, index] for field in self))

    def tracks(self, ids: Indices, stamps: Indices, length: Floats) -> Tracks:
        """The same motion from above."""
        (x, y, z), (_, _, yaw), (vx, vy, _) = self
        return Tracks(ids, stamps, x + 1j * y, vx + 1j * vy, np.exp(1j * yaw), z, length)

    def poses(self) -> Floats:
        """[steps, 3]: x, y, and yaw from -pi to pi."""
        x, y, _ = self.position
        return np.column_stack([x, y, np.angle(np.exp(1j * self.attitude[2]))])


def forward(yaw: Floats, slope: Floats) -> Floats:
    """[3, steps]: unit vectors. The slope is in radians, positive uphill."""
    return np.array([np.cos(yaw) * np.cos(slope), np.sin(yaw) * np.cos(slope), np.sin(slope)])


class World(Protocol):
    """Two cars on adjacent lanes, already moving as the script's first step has them."""

    ego: Car
    lead: Car

    def advance(self, ego_acceleration: float, lead_acceleration: float) -> None:
        """Moves on by one step, with the accelerations that the drivers ask for."""

    def send(self, pedestrian: Pedestrian) -> None:
        """Has a pedestrian step out at the crosswalk ahead."""

    def pedestrian_is_crossing(self) -> bool: ...

    def trace(self) -> tuple[int, Trajectory, Trajectory]:
        """The stamp of step 0, and how ego and the lead have moved from there to the present."""
