"""A formula and trees as parts of the model file."""

import logging
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from stl_predictor.errors import ModelError
from stl_predictor.logic import Formula, Predicate
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.fields import Fields
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.model.definition.model import Model
from stl_predictor.model.definition.trees import MAX_DEPTH, Branch, Tree, to_formula
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES

_LEAVES = {NAMES[CROSSING]: CROSSING, NAMES[CLEAR]: CLEAR}
LARGEST_WEIGHT = 1e12
MOST_RULES = 10_000
_LARGEST_LOG_ODDS = 300
_SCALES = (1e-100, 1e100)

logger = logging.getLogger(__name__)


def formula_document(formula: ScaledFormula, alarm: Formula) -> dict[str, Any]:
    rules = [
        {
            "ceiling": rule.ceiling,
            "conditions": [
                primitive_document(each.primitive) | {"scale": each.scale}
                for each in rule.conditions
            ],
        }
        for rule in formula.rules
    ]
    return {"alarm": str(alarm), "floor": formula.floor, "rules": rules}


def stage_document(stage: Stage) -> dict[str, Any]:
    trees = [
        {"weight": v.weight, "formula": str(to_formula(v.tree)), "root": _tree_document(v.tree)}
        for v in stage.voters
    ]
    return {
        "start": stage.start,
        "slope": stage.slope,
        "intercept": stage.intercept,
        **({"previews": [{"step": step} for step in stage.previews]} if stage.previews else {}),
        "trees": trees,
    }


def _tree_document(tree: Tree) -> Any:
    if not isinstance(tree, Branch):
        return NAMES[tree]
    sides = {"then": _tree_document(tree.then), "else": _tree_document(tree.otherwise)}
    return primitive_document(tree.test) | sides


def primitive_document(primitive: Primitive) -> dict[str, Any]:
    every, some = ("H", "O") if primitive.past else ("G", "F")
    return {
        "operator": every if primitive.always else some,
        "start": primitive.start,
        "end": None if primitive.end == MAX_STEP else primitive.end,
        **({"inner": primitive.inner} if primitive.inner else {}),
        **asdict(primitive.predicate),
    }


class VoteReader(NamedTuple):
    """Reads tests that fit a model's channels and its number of steps."""

    model: Model
    path: str | Path

    def formula(self, fields: Fields) -> ScaledFormula:
        rules = []
        for entry in fields.each("rules", most=MOST_RULES):
            conditions = tuple(map(self._scaled, entry.each("conditions", 1, MAX_DEPTH)))
            ceiling = entry.number("ceiling", -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
            rules.append(Conjunction(conditions, ceiling))
        floor = fields.number("floor", -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        return ScaledFormula(tuple(rules), floor)

    def _scaled(self, fields: Fields) -> Condition:
        fields.choice("comparison", ("<", ">"))
        return Condition(self.condition(fields), fields.number("scale", *_SCALES))

    def condition(self, fields: Fields) -> Primitive:
        """Of a rule. Only in an episode can its window count from the start."""
        operators = ("H", "O") if self.model.sliding else ("H", "O", "G", "F")
        return self._primitive(fields, operators, self.model.rows)

    def stages(self, fields: Fields) -> tuple[Stage, ...]:
        stages, last = tuple(map(self._stage, fields.each("stages"))), self.model.steps - 1
        starts = [stage.start for stage in stages]
        if starts != sorted(set(starts)):
            raise ModelError("each stage must start after the one before")
        if self.model.sliding and starts not in ([], [last]):
            raise ModelError(f"a sliding model has one stage, which starts at step {last}")
        return stages

    def _stage(self, fields: Fields) -> Stage:
        voters = []
        for entry in fields.each("trees", least=1):
            tree = self._tree(entry, "root", MAX_DEPTH)
            voters.append(Voter(tree, entry.number("weight", 1e-12, LARGEST_WEIGHT)))
            self.compare(entry, "formula", "tree", to_formula(tree))
        previews = fields.each("previews") if "previews" in fields else []
        return Stage(
            start=fields.whole("start", 0, self.model.steps - 1),
            voters=tuple(voters),
            slope=fields.number("slope", 0, LARGEST_WEIGHT),
            intercept=fields.number("intercept"),
            previews=tuple(preview.whole("step", 0, self.model.steps - 1) for preview in previews),
        )

    def compare(self, entry: Fields, key: str, source: str, formula: Formula) -> None:
        """Warns if a text for readers was edited alone."""
        if entry.text(key) != str(formula):
            message = "%s: %s.%s differs from its %s. What runs is: %s"
            logger.warning(message, self.path, entry.place, key, source, formula)

    def _tree(self, parent: Fields, key: str, depth: int) -> Tree:
        if not isinstance(parent.raw(key), dict):
            return _LEAVES[parent.choice(key, _LEAVES)]
        if depth == 0:
            raise ModelError(f"a tree is deeper than the limit of {MAX_DEPTH}")
        node = parent.child(key)
        channels = [name for name in self.model.rows if name != self.model.clock]
        test = self._primitive(node, ("G", "F"), channels)
        return Branch(
            test, self._tree(node, "then", depth - 1), self._tree(node, "else", depth - 1)
        )

    def _primitive(
        self, fields: Fields, operators: Collection[str], channels: Collection[str]
    ) -> Primitive:
        operator, last = fields.choice("operator", operators), self.model.steps - 1
        past = operator in ("H", "O")
        start = fields.whole("start", 0, 0 if past else last)
        # Only an episode, which ends, can be remembered from its start.
        endless = past and "G" in operators and fields.raw("end") is None
        end = MAX_STEP if endless else fields.whole("end", start, last)
        inner = fields.whole("inner", 0, last if past else last - end) if "inner" in fields else 0
        predicate = Predicate(
            fields.choice("channel", channels),
            fields.text("comparison"),
            fields.number("threshold"),
        )
        return Primitive(operator in ("G", "H"), start, end, predicate, inner, past)
