"""What the lead does, in a driver's words: as a rule demands it, and as it was seen."""

import math
import re
from collections.abc import Mapping

from stl_predictor.logic.formulas import MAX_STEP, number_text
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.labels import CLEAR
from stl_predictor.model.running.vote import Finding
from stl_predictor.model.words.meanings import MEANINGS, OVERSHOOT
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.scene.segments import REACH

LEAD = "the lead "
_PAST_TENSE = {"is": "was", "has": "had", "will": "was going to"}
_SIZE = re.compile(r" (at|by) \{\}")


def demand(condition: Primitive, vocabulary: Vocabulary) -> str:
    """A condition as a statement, such as `the lead was doing under 3 m/s for 2 s`."""
    predicate, narrator = condition.predicate, vocabulary.narrator
    meaning = vocabulary.meanings.get(predicate.channel)
    if meaning is None or condition.inner or not 0 < abs(predicate.threshold) < REACH:
        return narrator.say(condition)
    is_negative = predicate.threshold < 0
    phrase, within = (
        p.negative if is_negative else p.positive for p in (meaning.phrases, meaning.within)
    )
    if not phrase:
        return narrator.say(condition)
    if predicate.channel in vocabulary.shares:
        size = f"{abs(predicate.threshold) * 100:.12g}% a second"
    else:
        size = _with_unit(number_text(abs(predicate.threshold)), predicate.channel, vocabulary)
    is_beyond = ("<" in predicate.comparison) == is_negative
    phrase = within.format(size) if within and not is_beyond else phrase.format(f"over {size}")
    is_instant = condition.start == condition.horizon
    if not (is_beyond or within):
        denial = "not" if is_instant else "never" if condition.always else "not always"
        phrase, when = phrase.replace(" ", f" {denial} ", 1), _during(condition, vocabulary)
    else:
        when = _when(condition, vocabulary)
    return f"{LEAD}{_in_the_past(phrase, when) if when else phrase}"


def observation(
    finding: Finding, label: int, vocabulary: Vocabulary, now: Mapping[str, float]
) -> str:
    """What was seen, with no subject. `now` has the present values, by the name of the meaning."""
    condition, value, is_present = finding
    channel = condition.predicate.channel
    phrase = _phrase(finding, vocabulary)
    if channel in vocabulary.shares:
        size = f"{abs(value):.0%} a second"
    else:
        number = f"{abs(value):.{0 if abs(value) >= 9.95 else 1}f}".removesuffix(".0")
        size = _with_unit(number, channel, vocabulary)
    if is_present:
        warns = vocabulary.meanings[channel].warns
        if label == CLEAR and warns(math.copysign(math.inf, value)) and not warns(value):
            size = f"only {size}"
        return _in_view_of(now, vocabulary.keys[channel], phrase, value).format(size)
    if not condition.always or condition.start == condition.horizon:
        return _in_the_past(phrase.format(size), _during(condition, vocabulary))
    # The value is only the window's extreme, so it bounds the others on one side.
    phrases, is_least = vocabulary.meanings[channel].phrases, ">" in condition.predicate.comparison
    ruled_out, is_motion = _SIZE.subn("", phrases.negative if is_least else phrases.positive)
    if phrase == phrases.zero and is_motion and not condition.inner:
        return _in_the_past(ruled_out.replace(" ", " not ", 1), _during(condition, vocabulary))
    is_ceiling = is_least != (value > 0)
    phrase = phrase.format(f"no more than {size}" if is_ceiling else f"{size} or more")
    during = _during(condition, vocabulary)
    if condition.inner:
        return _in_the_past(phrase, f"time and again {during}")
    return _in_the_past(phrase, during if is_ceiling else _when(condition, vocabulary))


def _phrase(finding: Finding, vocabulary: Vocabulary) -> str:
    predicate, value = finding.condition.predicate, finding.value
    meaning = vocabulary.meanings[predicate.channel]
    phrases, size = meaning.phrases, abs(value)
    signed = phrases.negative if value < 0 and phrases.negative else phrases.positive
    if size >= REACH:
        return (phrases.far_negative if value < 0 else phrases.far_positive) or signed
    rounds_to_zero = size < (0.005 if predicate.channel in vocabulary.shares else 0.05)
    # A slight value keeps its number where none at all would not have met the condition.
    is_nil = rounds_to_zero or (size < meaning.slight and predicate.holds(0))
    return phrases.zero if is_nil else signed


def _in_view_of(now: Mapping[str, float], key: str, phrase: str, value: float) -> str:
    """Only a lead that is moving holds its speed, and only one that is braking will stop."""
    speed, braking = MEANINGS["lead_speed"], -MEANINGS["lead_speed rate"].slight
    if abs(now.get("lead_speed", math.inf)) < speed.slight:
        if key == "lead_speed" or (key == "lead_speed rate" and value < -braking):
            return speed.phrases.zero
        return phrase.replace("will stop", "has stopped")
    if key != "stop_margin":
        return phrase
    if value <= -OVERSHOOT:
        return MEANINGS[key].phrases.far_negative
    # The margin assumes a little braking even of a lead that is speeding up.
    is_braking = now.get("lead_speed rate", braking) <= braking
    return phrase if is_braking else phrase.replace("will", "could")


def _with_unit(number: str, channel: str, vocabulary: Vocabulary) -> str:
    return f"{number} {vocabulary.narrator.quantities[channel].unit}".rstrip()


def _in_the_past(phrase: str, when: str) -> str:
    verb, rest = phrase.split(" ", 1)
    return f"{_PAST_TENSE[verb]} {rest} {when}".rstrip()


def _during(condition: Primitive, vocabulary: Vocabulary) -> str:
    """The window, with no claim on all of its steps."""
    if condition.always and condition.end == MAX_STEP:
        return "since the start"
    return vocabulary.narrator.when(condition.negation if condition.always else condition)


def _when(condition: Primitive, vocabulary: Vocabulary) -> str:
    """The window, and whether all of its steps are meant."""
    when = vocabulary.narrator.when(condition)
    is_ambiguous = not condition.past and condition.start < condition.horizon
    return f"all the time {when}" if condition.always and is_ambiguous else when
