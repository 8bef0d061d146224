"""A model for other tools: its formulas, under comments with all else that decides the answer."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from stl_predictor.arrays import runs
from stl_predictor.logic import And, Constant, Formula, Historically, Once, Or
from stl_predictor.logic.formulas import MAX_STEP, channel_text, join, number_text
from stl_predictor.logic.primitives import Primitive
from stl_predictor.logic.rtamt import rtamt_names, to_rtamt
from stl_predictor.model.definition.ensemble import Stage, with_voting_steps
from stl_predictor.model.definition.levels import Level, PlainRule
from stl_predictor.model.definition.model import Model
from stl_predictor.model.definition.trees import to_formula
from stl_predictor.model.running.formula_vote import FormulaVote
from stl_predictor.signals.stamps import SECOND

_OF_RULES = "At each step, the log odds are the intercept and the weight of each true formula."


def weighted_stl(model: Model) -> str:
    """The paper's wSTL form. It stands for a weighted vote, not a plain `and`."""
    names = {name: channel_text(name) for name in model.rows}
    lines = [f"# {line}" for line in _preamble(model, names)]
    for comment, formula in _plain_formulas(model):
        lines += [f"# {comment}", str(formula)]
    if model.rules and model.rules.rules:
        lines += [f"# {_OF_RULES}", f"# intercept {model.rules.intercept}"]
        if not model.sliding:
            lines.append("# G and F count from step 0, as far as seen, and are false until begun.")
        lines.append(_weighted([(rule.weight, rule.formula) for rule in model.rules.rules]))
    for stage in _without_previews(model):
        firsts = ", ".join(str(stage.first_vote(voter)) for voter in stage.voters)
        lines += [f"# {line}" for line in _stage_preamble(model, stage)]
        lines.append(f"# voting from steps {firsts}")
        lines.append(_weighted([(voter.weight, to_formula(voter.tree)) for voter in stage.voters]))
    return "\n".join(lines)


def _weighted(parts: list[tuple[float, Formula]]) -> str:
    weights = ", ".join(number_text(weight) for weight, _ in parts)
    return f"&^({weights}) ({', '.join(str(formula) for _, formula in parts)})"


def rtamt_text(model: Model) -> str:
    """One formula a line, each under a comment with its weight or its answer."""
    names = rtamt_names(model.rows)
    lines = [f"// {names[c]} is the channel {json.dumps(c)}" for c in names if names[c] != c]
    lines += [f"// {line}" for line in _preamble(model, names)]
    lines.append("// A formula holds if its robustness is above 0. At 0, its comparisons decide.")
    for comment, formula in _plain_formulas(model):
        lines += [f"// {comment}", to_rtamt(formula, names)]
    if model.rules:
        lines += [f"// {_OF_RULES}", f"// intercept {model.rules.intercept}"]
        for rule in model.rules.rules:
            formula = join(And, *map(_seen_from_now, rule.conditions))
            lines += [f"// weight {rule.weight}", to_rtamt(formula, names)]
    for stage in _without_previews(model):
        lines += [f"// {line}" for line in _stage_preamble(model, stage)]
        for voter in stage.voters:
            lines.append(f"// from step {stage.first_vote(voter)}, weight {voter.weight}")
            lines.append(to_rtamt(to_formula(voter.tree), names))
    return "\n".join(lines)


def _preamble(model: Model, names: Mapping[str, str]) -> Iterator[str]:
    period, thresholds = model.period / SECOND, model.thresholds
    yield f"A step is {number_text(period)} s. Derived channels at step k (read k < 0 as 0):"
    for rate in model.rates:
        source = names[model.channels[rate.channel].name]
        now, earlier = f"{source}[k]", f"{source}[k-{rate.span}]"
        share = f" / ((abs({now}) + abs({earlier})) / 2 + 1e-300)" if rate.relative else ""
        yield f"{names[rate.name]} = ({now} - {earlier}) / ({rate.span} * {period}){share}"
    if model.clock:
        yield f"{names[model.clock]} = k * {model.period} / {SECOND}"
    if not model.sliding:
        yield f"unknown from step {model.expiry}"
    if model.formula:
        return
    yield "The probability is 1 / (1 + exp(-log odds))."
    yield f"crossing above {thresholds.crossing}"
    if model.sliding:
        yield f"once crossing, until below {thresholds.release_level}"
    yield f"clear below {thresholds.clear}"
    yield from _evidence(model)


def _plain_formulas(model: Model) -> Iterator[tuple[str, Formula]]:
    """Those of a model with one formula. Guards make each window wait until it is full."""
    if not isinstance(vote := model.vote, FormulaVote):
        return
    alarm, release, clear = vote.levels(model.thresholds)

    def seen(test: Primitive) -> Formula:
        first = model.spans[test.predicate.channel]
        return _seen_from_now(test.from_step(first) if model.known_from(test) else test)

    def holds(level: Level) -> Formula:
        rules = (
            join(And, _from(max(r.known_from, vote.first_step)), *map(seen, r.tests.values()))
            for r in level.rules
        )
        return join(Or, *rules)

    def fails(rule: PlainRule) -> Formula:
        tests = rule.tests.values()
        return join(Or, *(join(And, _from(model.known_from(t)), seen(t.negation)) for t in tests))

    yield "crossing while this holds", holds(alarm)
    if model.sliding:
        yield "once crossing, still crossing while this holds", holds(release)
    is_current = [_from(max(vote.first_step, 1))]
    if (too_old := vote.last_seen + model.shelf_life + 1) < model.expiry:
        is_current.append(~_from(int(too_old)))
    yield "clear while this holds", join(And, *is_current, *map(fails, clear.rules))


def _from(step: int) -> Formula:
    """Holds from that step on."""
    return Once(step, step, Constant(True)) if 0 < step < MAX_STEP else Constant(step == 0)


def _evidence(model: Model) -> Iterator[str]:
    """When there is any, and when it is recent enough for a `clear`. No values change either."""
    steps = np.arange(model.steps + 2 if model.sliding else int(model.expiry))
    signal = model.signal(np.zeros((1, len(model.channels), len(steps))))
    votes, newest, _ = model.vote.tally(signal, model.thresholds)
    has_voted = ~np.isnan(votes[0])
    if not has_voted.any():
        yield f"always unknown, with the probability {model.prior}"
        return
    if first := int(has_voted.argmax()):
        yield f"unknown before step {first}, with the probability {model.prior}"
    is_current = has_voted & (steps - newest <= model.shelf_life)
    spans = [
        f"{begin} to {math.inf if model.sliding and end == len(steps) else end - 1}"
        for begin, end in zip(*runs(is_current), strict=True)
    ]
    yield f"clear only at steps {', '.join(spans)}" if spans else "never clear"


def _without_previews(model: Model) -> Iterator[Stage]:
    """The same votes, with a stage of its own for each step at which the trees are cut off."""
    for stage, steps in with_voting_steps(model.stages):
        cut = (replace(stage, start=k, voters=stage.voters_at(k), previews=()) for k in steps)
        yield from cut if stage.previews else [stage]


def _stage_preamble(model: Model, stage: Stage) -> Iterator[str]:
    where = f"{model.steps - 1} steps ago" if model.sliding else "at step 0"
    yield f"The log odds are intercept + slope * sum of weights: + if true {where}, else -."
    yield f"stage from step {stage.start}, slope {stage.slope}, intercept {stage.intercept}"


def _seen_from_now(condition: Primitive) -> Formula:
    """A window that counts from the start, as one that looks back on as much as has been seen."""
    if condition.past:
        return condition.formula
    opened = _from(condition.opens)
    is_open = (
        join(And, opened, ~_from(condition.horizon + 1)) if condition.end < MAX_STEP else opened
    )
    operand: Formula = condition.predicate
    if condition.inner:
        operand = (Once if condition.always else Historically)(0, condition.inner, operand)
    if condition.always:
        return join(And, opened, Historically(0, MAX_STEP, ~is_open | operand))
    return Once(0, MAX_STEP, join(And, is_open, operand))
