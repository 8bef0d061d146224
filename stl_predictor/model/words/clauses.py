"""What the lead does, in a driver's words: as a condition demands it, and as it was seen."""

from collections.abc import Sequence

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.running.vote import Finding
from stl_predictor.model.words.meanings import PAST, PRESENT, Meaning
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.scene.segments import REACH

_BEYOND = {False: "over {}", True: "{} or more"}
_WITHIN = {False: "under {}", True: "{} or less"}
"""By whether the threshold itself is included."""
_DISTANCES = (-REACH + 10, REACH - 1)
"""A threshold outside these asks only if the lead stops at all, or has anything within reach."""
_AT_THE_CROSSWALK = 2.5
"""In metres from the lead's centre: about where its front is."""
_OVERSHOOT = 10.0
"""In metres. A lead that would stop further past a crosswalk is not stopping for it."""


def demand(condition: Primitive, vocabulary: Vocabulary) -> str:
    """A condition as a statement, such as `the lead is within 19 m of a crosswalk`."""
    return demands([condition], "and", vocabulary)


def demands(conditions: Sequence[Primitive], conjunction: str, vocabulary: Vocabulary) -> str:
    of_lead = [test for test in conditions if test.predicate.channel in vocabulary.keys]
    others = [vocabulary.say(test) for test in conditions if test not in of_lead]
    doings = [_demanded(test.predicate, vocabulary.when(test), vocabulary) for test in of_lead]
    return of_the_lead(doings, others, conjunction)


def of_the_lead(doings: Sequence[str], others: Sequence[str], conjunction: str) -> str:
    """Lists all that the lead does, and then the statements about anything else."""
    *most, last = [f"the lead {doings[0]}", *doings[1:], *others] if doings else others
    return f"{', '.join(most)}{',' * (len(most) > 1)} {conjunction} {last}" if most else last


def _demanded(predicate: Predicate, when: str, vocabulary: Vocabulary) -> str:
    channel, comparison, threshold = predicate.channel, predicate.comparison, predicate.threshold
    meaning = vocabulary.meanings[channel]
    is_negative = threshold < 0 or (threshold == 0 and "<" in comparison)
    is_beyond = ("<" in comparison) == is_negative
    size = vocabulary.size(channel, threshold)
    bound = (_BEYOND if is_beyond else _WITHIN)["=" in comparison].format(size)
    is_cap = "> cap" in meaning.bounds and not _DISTANCES[0] < threshold < _DISTANCES[1]
    region = ("-cap" if is_negative else "cap") if is_cap else "-" if is_negative else "+"
    if not (template := meaning.bounds.get(f"{comparison[0]} {region}")):
        template, size = meaning.negative if is_negative else meaning.positive, bound
        if not is_beyond:
            template += " (if at all)"
    return _filled(template, when, PRESENT, size=size, bound=bound)


def observation(finding: Finding, vocabulary: Vocabulary, verbs: dict[str, str]) -> str:
    """What the lead was seen to do, with no subject. `verbs` serve for what it does now."""
    condition, value, is_present = finding
    predicate, rounded = condition.predicate, _rounded(value)
    meaning = vocabulary.meanings[predicate.channel]
    when = "" if is_present else vocabulary.when(condition)
    if not is_present and (condition.inner or (condition.always and not condition.is_instant)):
        # The value is only the window's extreme, so it bounds the others, and on one side.
        if abs(value) >= meaning.slight and value * predicate.threshold > 0:
            predicate = Predicate(predicate.channel, f"{predicate.comparison[0]}=", rounded)
        return _demanded(predicate, when, vocabulary)
    size = vocabulary.size(predicate.channel, rounded)
    is_slight = abs(value) < meaning.slight and (predicate.holds(0) or not rounded)
    template = meaning.zero if is_slight else _template_for(meaning, value, predicate)
    if meaning.not_negative and predicate.sign > 0 and predicate.holds(0):
        if value > -meaning.slight:
            template = meaning.not_negative
        size = f"only {size}"
    return _filled(template, when, verbs, size=size)


def standing_at(distance: float) -> str:
    if distance < _AT_THE_CROSSWALK:
        return "is standing at the crosswalk"
    return f"is standing {_rounded(distance):g} m before the crosswalk"


def _template_for(meaning: Meaning, value: float, predicate: Predicate) -> str:
    if value >= REACH and "> cap" in meaning.bounds:
        return meaning.bounds["> cap"]
    # "Not stopping" would be an odd reason for a condition that asks for more margin.
    if "< -cap" in meaning.bounds and value <= (-_OVERSHOOT if predicate.sign < 0 else -REACH):
        return meaning.bounds["< -cap"]
    return meaning.negative if value < 0 else meaning.positive


def _filled(template: str, when: str, verbs: dict[str, str], **sizes: str) -> str:
    if when:
        return f"{template.format_map(PAST | sizes)} {when}"
    return template.format_map(verbs | sizes)


def _rounded(value: float) -> float:
    """As closely as a driver could tell it."""
    return round(value, 0 if abs(value) >= 10 else 1 if abs(value) >= 0.5 else 2)
