"""A whole model as text for people, in English and in STL."""

from collections.abc import Iterator
from typing import NamedTuple

from stl_predictor.logic.english import Narrator
from stl_predictor.logic.formulas import in_seconds
from stl_predictor.model.definition.ensemble import Stage
from stl_predictor.model.definition.model import Model
from stl_predictor.model.definition.trees import Tree, paths, to_formula
from stl_predictor.model.labels import CROSSING
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.running.formula_vote import FormulaVote
from stl_predictor.model.words.clauses import demand, demands
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.scene.segments import REACH


class Statement(NamedTuple):
    """When a model gives some answer."""

    english: str
    formula: str
    """With its windows in seconds."""


class OutlineRow(NamedTuple):
    weight: str
    depth: int
    english: str
    formula: str


def describe(model: Model) -> str:
    vocabulary = Vocabulary(model)
    words = vocabulary.narrator
    lines = []
    if model.formula and _looks_at_input(model):
        for english, formula in statements(model, vocabulary).values():
            lines += [english, f"    {formula}", ""]
    lines += introduction(model, words)
    if model.rules and model.rules.rules:
        rows = outline_rows(model.rules, vocabulary)
        lefts = [f"{row.weight:>6}  {'  ' * row.depth}{row.english}" for row in rows]
        width = max(map(len, lefts))
        lines += [f"{left:{width}}  {row.formula}" for left, row in zip(lefts, rows, strict=True)]
    for stage in model.stages:
        lines += ["", stage_heading(stage, words), *_trees(stage, vocabulary)]
    return "\n".join([*lines, *legend(model, vocabulary)])


def _looks_at_input(model: Model) -> bool:
    return any(test.predicate.channel != model.clock for test in model.primitives)


def statements(model: Model, vocabulary: Vocabulary) -> dict[str, Statement]:
    """Of a model with one formula: for `crossing`, `clear`, and `release` if an alarm holds."""
    assert isinstance(model.vote, FormulaVote)
    alarm, release, clear = model.vote.levels(model.thresholds)
    ways = [list(rule.tests.values()) for rule in alarm.rules]
    needs = [[test.negation for test in rule.tests.values()] for rule in clear.rules]
    crossing = f"It {'always' if ways else 'never'} says crossing."
    if ways and all(ways):
        either = "; or when ".join(demands(way, "and", vocabulary) for way in ways)
        crossing = f"It says crossing when {either}."
    no_crossing = f"It {'never' if needs else 'always'} says clear."
    if needs and all(needs):
        each = "; and also ".join(demands(need, "or", vocabulary) for need in needs)
        no_crossing = f"It says clear when {each}."
    said = {"crossing": (crossing, alarm.formula), "clear": (no_crossing, clear.negation)}
    if model.sliding and ways and release.formula != alarm.formula:
        said["release"] = ("Once on, the alarm stays on while this holds:", release.formula)
    seconds = vocabulary.narrator.seconds_per_step
    return {name: Statement(text, in_seconds(stl, seconds)) for name, (text, stl) in said.items()}


def size_of(model: Model) -> str:
    counts = {
        "rule" if model.rules else "tree": len(model.formulas),
        "primitive": len(model.primitives),
    }
    if model.formula:
        counts = {"rule": len(model.formula.rules), "condition": len(model.primitives)}
    return " with ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())


def introduction(model: Model, words: Narrator) -> Iterator[str]:
    thresholds = model.thresholds
    yield f"Method {model.method}: {size_of(model)}, one step every {words.seconds(1)}."
    holds = f" (and on down to {thresholds.release_level:.3g})" if model.sliding else ""
    yield (
        f"It says crossing above a probability of {thresholds.crossing:.3g}{holds}, "
        f"clear below {thresholds.clear:.3g}, and otherwise unknown."
    )
    if not _looks_at_input(model):
        yield "Nothing did better than chance, so it always says unknown."
        return
    if model.formula and (last := max(map(model.known_from, model.primitives))):
        yield (
            "A condition neither holds nor fails until its window is full, "
            f"which takes up to {words.seconds(last)} from the start."
        )
    if any(test.past and not test.is_instant for test in model.primitives):
        yield "H means at every step of a window that ends now, and O at some step of it."
    if not model.sliding:
        if not all(test.past for test in model.primitives):
            yield "G means at every step of a window, and F at some step, counted from the start."
        yield f"An episode expires at {words.seconds(int(model.expiry))}."
    elif model.stages:
        yield f"G and F count from {words.seconds(model.steps - 1)} ago."
    if model.rules:
        yield (
            f"The log odds start at {model.rules.intercept:g}. "
            "A line adds its weight while it and the lines that it is under hold."
        )


def outline_rows(rules: Rules, vocabulary: Vocabulary) -> list[OutlineRow]:
    return [
        OutlineRow(
            f"{line.weight:+g}" if line.weight else "",
            line.depth,
            f"{'and' if line.depth else 'if'} {demand(line.condition, vocabulary)}",
            in_seconds(line.condition.formula, vocabulary.narrator.seconds_per_step),
        )
        for line in rules.outline
    ]


def legend(model: Model, vocabulary: Vocabulary) -> Iterator[str]:
    """What the formulas' channels are, where their names do not say."""
    used = {primitive.predicate.channel for primitive in model.primitives}
    if any("> cap" in vocabulary.meanings[name].bounds for name in used & vocabulary.keys.keys()):
        yield f"A crosswalk, stop line or next vehicle out of reach counts as {REACH:g} m away."
    for rate in model.rates:
        if rate.name in used:
            source = model.channels[rate.channel].name
            share = ", as a share of its size" if rate.relative else ""
            yield (
                f"{rate.name} is the change of {source} a second, "
                f"over the last {vocabulary.narrator.seconds(rate.span)}{share}."
            )


def stage_heading(stage: Stage, words: Narrator) -> str:
    when = f"From {words.seconds(stage.start)}" if stage.start else "From the start"
    least, most = (stage.probability(sign * stage.total_weight) for sign in (-1, 1))
    return f"{when}, a weighted vote gives a probability from {least:.3g} to {most:.3g}:"


def _trees(stage: Stage, vocabulary: Vocabulary) -> Iterator[str]:
    for number, voter in enumerate(stage.voters, 1):
        share = f"{voter.weight / stage.total_weight:.0%} of the vote"
        first = stage.first_vote(voter)
        waits = f", from {vocabulary.narrator.seconds(first)}" if first > stage.start else ""
        yield f"  Tree {number} ({share}{waits}): {to_formula(voter.tree)}"
        yield from (f"    {way}" for way in ways_to_crossing(voter.tree, vocabulary))


def ways_to_crossing(tree: Tree, vocabulary: Vocabulary) -> list[str]:
    """The ways to a `crossing` leaf. In any other case the tree votes `clear`."""
    ways = [
        demands(path, "and", vocabulary) if path else ""
        for path, label in paths(tree)
        if label == CROSSING
    ]
    if not (ways and ways[0]):
        return [f"always {'crossing' if ways else 'clear'}"]
    return [f"{'or' if index else 'crossing'} if {way}" for index, way in enumerate(ways)]
