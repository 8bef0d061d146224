"""A node's time: simulated where there is a `/clock`, and real where there is none."""

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined]
from rclpy.node import Node

from stl_predictor.signals.stamps import SECOND

CLOCK_TOPIC = "/clock"
TICK = SECOND // 20
TICKS_A_REPORT = 20


class Ticker:
    """Calls `tick` with the time that has passed, and `report` once a second.

    Its timer is on the steady clock, since one on simulated time never fires without `/clock`.
    While a simulation is paused no time passes, so its input is not stale. Once `/clock` has lost
    its publisher, the simulation or replay is over, and real time passes.
    """

    def __init__(self, node: Node, tick: Callable[[int], None], report: Callable[[], None]) -> None:
        self._node, self._tick, self._report = node, tick, report
        self._steady, self._simulated = time.monotonic_ns(), 0
        self._simulating = node.get_parameter("use_sim_time").value
        self._ticks = self._still_ticks = 0
        node.create_timer(TICK / SECOND, self._fire, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def now(self) -> int:
        return self._simulated_now() or time.time_ns()

    @property
    def problems(self) -> list[str]:
        if not self._simulating:
            return []
        if not self._simulated:
            return ["use_sim_time is set, but /clock is missing"]
        return ["/clock stands still"] if self._still_ticks >= TICKS_A_REPORT else []

    def _simulated_now(self) -> int:
        return self._node.get_clock().now().nanoseconds if self._simulating else 0

    def _clock_has_gone(self) -> bool:
        return not self._node.count_publishers(self._node.resolve_topic_name(CLOCK_TOPIC))

    def _fire(self) -> None:
        steady = time.monotonic_ns()
        self._simulating = self._node.get_parameter("use_sim_time").value
        simulated = self._simulated_now()
        still = bool(simulated) and simulated == self._simulated
        if simulated and self._simulated and not (still and self._clock_has_gone()):
            elapsed = max(simulated - self._simulated, 0)
        else:
            # After a stall of this process the input is waiting in its queue, not missing.
            elapsed = min(steady - self._steady, 2 * TICK)
        self._still_ticks = self._still_ticks + 1 if still else 0
        self._steady, self._simulated = steady, simulated
        self._tick(elapsed)
        self._ticks += 1
        if self._ticks % TICKS_A_REPORT == 0:
            self._report()
