"""The messages that `relative_state_node` would publish, as far as a channel can read them."""

from types import SimpleNamespace
from typing import Any

from stl_predictor.signals.channels import POSE_TOPIC, POSE_TYPE, VELOCITY_TOPIC, VELOCITY_TYPE
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, CONTEXT_TYPE
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.stamps import SECOND

DERIVED_TYPES = {POSE_TOPIC: POSE_TYPE, VELOCITY_TOPIC: VELOCITY_TYPE, CONTEXT_TOPIC: CONTEXT_TYPE}

_NO_ROTATION = SimpleNamespace(x=0.0, y=0.0, z=0.0)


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
    twist = SimpleNamespace(linear=_named(velocity), angular=_NO_ROTATION)
    return SimpleNamespace(header=header, twist=twist)


def _named(numbers: tuple[float, ...]) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip("xyzw", numbers, strict=False)))
