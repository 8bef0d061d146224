"""Signal Temporal Logic over discrete steps: formulas, their text, their meaning, monitors."""

from stl_predictor.logic.formulas import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Historically,
    Not,
    Once,
    Or,
    Predicate,
)
from stl_predictor.logic.monitor import Monitor
from stl_predictor.logic.parser import parse
from stl_predictor.logic.past_monitor import PastMonitor
from stl_predictor.logic.rtamt import to_rtamt
from stl_predictor.logic.semantics import robustness, satisfies

__all__ = [
    "Always",
    "And",
    "Constant",
    "Eventually",
    "Formula",
    "Historically",
    "Monitor",
    "Not",
    "Once",
    "Or",
    "PastMonitor",
    "Predicate",
    "parse",
    "robustness",
    "satisfies",
    "to_rtamt",
]
