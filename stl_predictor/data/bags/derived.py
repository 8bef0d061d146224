"""What `relative_state_node` would publish, as far as a channel can read it."""

from types import SimpleNamespace
from typing import Any

from stl_predictor.signals.channels import POSE_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import (
    LeadSample,
)
from stl_predictor.signals.stamps import SECOND


def derived_message(topic: str, sample: LeadSample) -> Any:
    seconds, nanoseconds = divmod(sample.stamp, SECOND)
    stamp = SimpleNamespace(sec=seconds, nanosec=nanoseconds)
    if topic == CONTEXT_TOPIC:
        # Withheld values keep the steps going, and the reader marks those steps as stale.
        context = {**sample.context, **sample.withheld}
        return SimpleNamespace(
            header=SimpleNamespace(stamp=stamp, frame_id=""),
            name=list(context),
            position=list(context.values()),
            velocity=[],
            effort=[],
        )
    header = SimpleNamespace(stamp=stamp, frame_id=sample.frame)
    position, orientation, velocity = sample.state
    if topic == POSE_TOPIC:
        pose = SimpleNamespace(position=_named(position), orientation=_named(orientation))
        return SimpleNamespace(header=header, pose=pose)
    twist = SimpleNamespace(linear=_named(velocity), angular=_named((0.0, 0.0, 0.0)))
    return SimpleNamespace(header=header, twist=twist)


def _named(numbers: tuple[float, ...]) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip("xyzw", numbers, strict=False)))
