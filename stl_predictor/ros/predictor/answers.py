"""What the node says: an answer for each step, and a notice whenever there is no step."""

import math
from typing import NamedTuple

from stl_predictor.model.labels import NAMES, UNKNOWN
from stl_predictor.signals.steps import Step

WAITING = "waiting for input"
NO_LEAD = "there is no lead"
STALE = "the input is stale"
INACTIVE = "the node is not active"


class Answer(NamedTuple):
    reason: str
    step: Step | None = None
    name: str = NAMES[UNKNOWN]
    probability: float = math.nan
    formula: str = ""
    explanation: str = ""
    robustness: float | None = None


def notice(reason: str) -> Answer:
    """An `unknown` that belongs to no step."""
    return Answer(reason, explanation=reason)
