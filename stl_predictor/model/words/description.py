"""A whole model as text for people, in English and in STL."""

from collections.abc import Iterator

from stl_predictor.logic.formulas import in_seconds
from stl_predictor.model.definition.ensemble import Stage
from stl_predictor.model.definition.model import Model
from stl_predictor.model.definition.trees import Tree, paths, to_formula
from stl_predictor.model.labels import CROSSING
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.words.clauses import demand, demands
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.scene.segments import REACH
from stl_predictor.wording import counted


def describe(model: Model) -> str:
    words, lines = Vocabulary(model), []
    for english, formula in statements(model, words).values():
        lines += [english, f"    {formula}", ""]
    lines += introduction(model, words)
    if model.rules and _looks_at_input(model):
        lines += _outline(model.rules, words)
    for stage in model.stages:
        lines += ["", stage_heading(stage, words), *_trees(stage, words)]
    return "\n".join([*lines, *legend(model, words)])


def _looks_at_input(model: Model) -> bool:
    return any(test.predicate.channel != model.clock for test in model.primitives)


def statements(model: Model, words: Vocabulary) -> dict[str, tuple[str, str]]:
    """When one formula says `crossing` and `clear`, and holds its alarm: in English and in STL."""
    if not (model.levels and _looks_at_input(model)):
        return {}
    alarm, release, clear = model.levels
    ways = [list(rule.tests.values()) for rule in alarm.rules]
    needs = [[test.negation for test in rule.tests.values()] for rule in clear.rules]
    crossing = f"It {'always' if ways else 'never'} says crossing."
    if ways and all(ways):
        either = "; or when ".join(demands(way, "and", words) for way in ways)
        crossing = f"It says crossing when {either}."
    no_crossing = f"It {'never' if needs else 'always'} says clear."
    if needs and all(needs):
        each = "; and also ".join(demands(need, "or", words) for need in needs)
        no_crossing = f"It says clear when {each}."
    said = {"crossing": (crossing, alarm.formula), "clear": (no_crossing, clear.negation)}
    if model.sliding and ways and release.formula != alarm.formula:
        assert model.formula
        roughly = release.rounded(model.formula.conditions)
        said["release"] = ("Once on, the alarm stays on while about this holds:", roughly)
    seconds = words.seconds_per_step
    return {name: (text, in_seconds(stl, seconds)) for name, (text, stl) in said.items()}


def size_of(model: Model) -> str:
    if not model.primitives:
        return "no conditions"
    rules = model.formula.rules if model.formula else model.formulas
    part, test = "tree" if model.stages else "rule", "condition" if model.formula else "primitive"
    return f"{counted(len(rules), part)} with {counted(len(model.primitives), test)}"


def introduction(model: Model, words: Vocabulary) -> Iterator[str]:
    thresholds = model.thresholds
    yield f"Method {model.method}: {size_of(model)}, one step every {words.seconds(1)}."
    if not _looks_at_input(model):
        yield "Nothing did better than chance, so it always says unknown."
        return
    holds = f" (and on down to {thresholds.release_level:.3g})" if model.sliding else ""
    yield (
        f"It says crossing above a probability of {thresholds.crossing:.3g}{holds}, "
        f"clear below {thresholds.clear:.3g}, and otherwise unknown."
    )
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


def _outline(rules: Rules, words: Vocabulary) -> Iterator[str]:
    yield (
        f"The log odds start at {rules.intercept:g}. "
        "A line adds its weight while it and the lines that it is under hold."
    )
    lefts = []
    for line in rules.outline:
        weight, opening = f"{line.weight:+g}" if line.weight else "", "and" if line.depth else "if"
        lefts.append(f"{weight:>6}  {'  ' * line.depth}{opening} {demand(line.condition, words)}")
    width = max(map(len, lefts))
    for left, line in zip(lefts, rules.outline, strict=True):
        yield f"{left:{width}}  {in_seconds(line.condition.formula, words.seconds_per_step)}"


def legend(model: Model, words: Vocabulary) -> Iterator[str]:
    """What the formulas' channels are, where their names do not say."""
    used = {primitive.predicate.channel for primitive in model.primitives}
    if any("> cap" in words.meanings[name].bounds for name in used & words.keys.keys()):
        yield f"A crosswalk, stop line or next vehicle out of reach counts as {REACH:g} m away."
    for rate in model.rates:
        if rate.name in used:
            source = model.channels[rate.channel].name
            share = ", as a share of its size" if rate.relative else ""
            yield (
                f"{rate.name} is the change of {source} a second, "
                f"over the last {words.seconds(rate.span)}{share}."
            )


def stage_heading(stage: Stage, words: Vocabulary) -> str:
    when = f"From {words.seconds(stage.start)}" if stage.start else "From the start"
    least, most = (stage.probability(sign * stage.total_weight) for sign in (-1, 1))
    return f"{when}, a weighted vote gives a probability from {least:.3g} to {most:.3g}:"


def _trees(stage: Stage, words: Vocabulary) -> Iterator[str]:
    for number, voter in enumerate(stage.voters, 1):
        share = f"{voter.weight / stage.total_weight:.0%} of the vote"
        first = stage.first_vote(voter)
        waits = f", from {words.seconds(first)}" if first > stage.start else ""
        yield f"  Tree {number} ({share}{waits}): {to_formula(voter.tree)}"
        yield from (f"    {way}" for way in ways_to_crossing(voter.tree, words))


def ways_to_crossing(tree: Tree, words: Vocabulary) -> list[str]:
    """The ways to a `crossing` leaf. In any other case the tree votes `clear`."""
    ways = [
        demands(path, "and", words) if path else ""
        for path, label in paths(tree)
        if label == CROSSING
    ]
    if not (ways and ways[0]):
        return [f"always {'crossing' if ways else 'clear'}"]
    return [f"{'or' if index else 'crossing'} if {way}" for index, way in enumerate(ways)]
