"""Says why a model answered as it did, in one sentence with the values seen."""

import math
from collections.abc import Mapping

from stl_predictor.model.labels import CLEAR, CROSSING, UNKNOWN
from stl_predictor.model.running.vote import Finding, Grounds
from stl_predictor.model.words.clauses import observation, of_the_lead, standing_at
from stl_predictor.model.words.meanings import COASTING, MEANINGS, PRESENT
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.scene.segments import REACH

_SENTENCES = {
    CROSSING: "{}.",
    CLEAR: "A crossing is unlikely: {}.",
    UNKNOWN: "It could go either way: {}.",
}
_WITH_NOTHING_SEEN = {
    CROSSING: "Nothing seen so far speaks against a crossing.",
    CLEAR: "Nothing seen so far points to a crossing.",
    UNKNOWN: "A crossing cannot be ruled out yet.",
}
_ORDER = list(MEANINGS)
_MOTION = {"lead_speed", "lead_speed rate"}
_PLACE = {"crosswalk_distance", "stop_margin"}


def sentence(label: int, grounds: Grounds, step: int, vocabulary: Vocabulary) -> str:
    seen = [finding for finding in grounds.findings if _was_seen(finding, step, vocabulary)]
    if not seen:
        return _WITH_NOTHING_SEEN[label]
    noticed = [finding for finding in seen if _is_noticed(finding, vocabulary)] or seen
    of_lead: dict[str, Finding] = {}
    others: dict[str, Finding] = {}
    for finding in noticed:
        channel = finding.condition.predicate.channel
        if key := vocabulary.keys.get(channel):
            of_lead.setdefault(key, finding)
        else:
            others.setdefault(channel, finding)
        if len(of_lead) + len(others) == vocabulary.most_clauses:
            break
    now = {key: grounds.row[row] for key, row in vocabulary.rows.items()} if grounds.row else {}
    statements = [_statement(finding, vocabulary) for finding in others.values()]
    doings = list(dict.fromkeys(_doings(of_lead, now, vocabulary)))
    text = _SENTENCES[label].format(of_the_lead(doings, statements, "and"))
    return text[0].upper() + text[1:]


def _statement(finding: Finding, vocabulary: Vocabulary) -> str:
    """It must not start with a user's name, whose case a sentence would change."""
    statement = vocabulary.say(finding.condition, finding.value)
    return statement if statement.startswith("the ") else f"the signal {statement}"


def _was_seen(finding: Finding, step: int, vocabulary: Vocabulary) -> bool:
    """The clock is no sight, and nor is the 0 that a rate starts from for lack of samples."""
    test, channel = finding.condition, finding.condition.predicate.channel
    if not (span := vocabulary.made_up.get(channel)):
        return channel != vocabulary.clock
    now = vocabulary.now
    origin = 0 if now is None else step - now
    first, last = (
        (step - test.horizon, step) if test.past else (origin + test.start, origin + test.horizon)
    )
    rests_on_one_step = not (finding.is_present or test.always) and test.predicate.holds(0)
    return (first if rests_on_one_step else last) >= span


def _is_noticed(finding: Finding, vocabulary: Vocabulary) -> bool:
    meaning = vocabulary.meanings.get(finding.condition.predicate.channel)
    return not (meaning and meaning.is_aside and abs(finding.value) < meaning.slight)


def _doings(
    findings: Mapping[str, Finding], now: Mapping[str, float], vocabulary: Vocabulary
) -> list[str]:
    """Both mappings are by the name of a meaning."""
    doings, told = [], set()
    distance = now.get("crosswalk_distance", REACH)
    if now.get("lead_speed", math.inf) < MEANINGS["lead_speed"].slight:
        # At rest, any change of speed is noise, and the lead stops where it is.
        if distance < REACH and _PLACE & findings.keys():
            doings, told = [standing_at(distance)], _MOTION | _PLACE
        elif _MOTION & findings.keys():
            doings, told = ["is standing"], _MOTION
    if distance >= REACH and "crosswalk_distance" in findings.keys() & now.keys():
        # Whether it was stopping for an earlier one no longer matters.
        told = told | {"stop_margin"}
    verbs = COASTING if "stop_margin" in findings and _is_coasting(now) else PRESENT
    keys = sorted(findings.keys() - told, key=_ORDER.index)
    return doings + [observation(findings[key], vocabulary, verbs) for key in keys]


def _is_coasting(now: Mapping[str, float]) -> bool:
    """The margin assumes a little braking even of a lead that is speeding up."""
    if not now.keys() >= {"lead_speed", *_PLACE}:
        return False
    to_rest = now["crosswalk_distance"] - now["stop_margin"]
    return now["lead_speed"] ** 2 < 2 * to_rest * MEANINGS["lead_speed rate"].slight
