"""Says why a model answered as it did, in one sentence with the values seen."""

from collections.abc import Sequence
from enum import IntEnum

from stl_predictor.model.labels import CLEAR, CROSSING, UNKNOWN
from stl_predictor.model.running.vote import Finding, Grounds
from stl_predictor.model.words.clauses import LEAD, observation
from stl_predictor.model.words.vocabulary import Vocabulary

MOST_CLAUSES = 3

_OPENINGS = {CROSSING: "", CLEAR: "no sign of a crossing: ", UNKNOWN: "it could go either way: "}
_VERDICTS = {CROSSING: "a crossing is likely", CLEAR: "a crossing is unlikely"}
_ONE_THING = {"crosswalk_distance": "stop_margin", "x growth": "vx"}
_NOTHING_TELLS = {
    CROSSING: "Nothing speaks against a crossing.",
    CLEAR: "Nothing points to a crossing.",
    UNKNOWN: "It is too soon to tell.",
}


class _Kind(IntEnum):
    """How a driver would take a finding, given the answer. The best to tell comes first."""

    CONVINCING = 0
    NEUTRAL = 1
    CONTRARY = 2
    UNNOTICED = 3


def sentence(label: int, grounds: Grounds, vocabulary: Vocabulary) -> str:
    """Leaves out what a driver would not notice, or would take to speak against the answer."""
    kinds: list[list[Finding]] = [[], [], [], []]
    for finding in grounds.findings:
        if finding.condition.predicate.channel != vocabulary.clock:
            kinds[_kind(finding, label, vocabulary)].append(finding)
    convincing, neutral, contrary, unnoticed = kinds
    told = convincing + neutral or contrary or unnoticed
    if not told:
        return _NOTHING_TELLS[label]
    if told is contrary:
        opening = f"{_VERDICTS[label]}, although "
    elif contrary and label == CLEAR:
        opening = f"{_VERDICTS[label]}: "
    else:
        opening = _OPENINGS[label]
    clauses = _clauses(_each_once(told, vocabulary), label, grounds.row, vocabulary)
    text = opening + _listed(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _kind(finding: Finding, label: int, vocabulary: Vocabulary) -> _Kind:
    condition, value, is_present = finding
    meaning = vocabulary.meanings.get(condition.predicate.channel)
    if meaning is None:
        return _Kind.NEUTRAL
    if meaning.is_aside:
        return _Kind.UNNOTICED if abs(value) < meaning.slight else _Kind.NEUTRAL
    sounds_like = CROSSING if meaning.warns(value) else CLEAR if meaning.calms(value) else UNKNOWN
    if UNKNOWN in (label, sounds_like):
        return _Kind.NEUTRAL
    if sounds_like == label:
        return _Kind.CONVINCING
    # "Braking at no more than" does not speak against a clear.
    is_ceiling = condition.always and condition.start < condition.horizon and not is_present
    return _Kind.NEUTRAL if is_ceiling and condition.predicate.holds(0) else _Kind.CONTRARY


def _each_once(findings: list[Finding], vocabulary: Vocabulary) -> list[Finding]:
    """The first finding on each of the first few things."""
    chosen: dict[str, Finding] = {}
    for finding in findings:
        channel = finding.condition.predicate.channel
        key = vocabulary.keys.get(channel) or f"channel {channel}"
        chosen.setdefault(_ONE_THING.get(key, key), finding)
        if len(chosen) == MOST_CLAUSES:
            break
    return list(chosen.values())


def _clauses(
    findings: list[Finding], label: int, row: Sequence[float], vocabulary: Vocabulary
) -> list[str]:
    """All that the lead does is one clause, which comes first."""
    now = {key: row[place] for key, place in vocabulary.rows.items()} if row else {}
    of_lead, clauses = {}, []
    for finding in findings:
        channel = finding.condition.predicate.channel
        if channel in vocabulary.keys:
            of_lead[vocabulary.place(channel)] = observation(finding, label, vocabulary, now)
        else:
            clause = vocabulary.narrator.say(finding.condition, finding.value)
            # A sentence must not start with a user's name, whose case it would change.
            clauses.append(f"the signal {clause}" if clause.startswith(channel) else clause)
    if not of_lead:
        return clauses
    doings = list(dict.fromkeys(of_lead[place] for place in sorted(of_lead)))
    if any(doing.startswith("has stopped") for doing in doings):
        doings = [doing for doing in doings if doing != "is standing"]
    return [LEAD + _listed(doings), *clauses]


def _listed(parts: Sequence[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if parts[1:] else parts)
