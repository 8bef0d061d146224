"""What files of versions 1 and 2 hold that today's learners no longer write."""

from dataclasses import replace
from typing import Any

from stl_predictor.model.definition.fields import Fields
from stl_predictor.model.definition.model import Model
from stl_predictor.model.definition.trees import MAX_DEPTH
from stl_predictor.model.definition.vote_format import (
    LARGEST_WEIGHT,
    MOST_RULES,
    VoteReader,
    primitive_document,
)
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.model.running.alarm import EVEN, Thresholds
from stl_predictor.signals.stamps import SECOND


def rules_document(rules: Rules) -> dict[str, Any]:
    entries = []
    for rule in rules.rules:
        tests = [primitive_document(condition) for condition in rule.conditions]
        entries.append({"weight": rule.weight, "formula": str(rule.formula), "conditions": tests})
    return {"intercept": rules.intercept, "rules": entries}


def read_rules(fields: Fields, reader: VoteReader) -> Rules:
    rules = []
    for entry in fields.each("rules", most=MOST_RULES):
        conditions = tuple(map(reader.condition, entry.each("conditions", 1, MAX_DEPTH)))
        rules.append(Rule(conditions, entry.number("weight", -LARGEST_WEIGHT, LARGEST_WEIGHT)))
        reader.compare(entry, "formula", "conditions", rules[-1].formula)
    return Rules(fields.number("intercept", -LARGEST_WEIGHT, LARGEST_WEIGHT), tuple(rules))


def from_version_1(model: Model) -> Model:
    """Version 1 had one threshold for release and clear, and let all evidence stand."""
    crossing, lower = model.thresholds.crossing, model.thresholds.clear
    if model.sliding and lower > EVEN:
        return replace(model, thresholds=Thresholds(crossing, EVEN, lower))
    is_no_drive = model.period >= SECOND and not any(channel.topic for channel in model.channels)
    return replace(model, whole_signals=is_no_drive and not model.sliding)
