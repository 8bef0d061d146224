"""Says why a model answered as it did, in one sentence with the values seen."""

from collections.abc import Sequence

from stl_predictor.model.trees import CLEAR, CROSSING, UNKNOWN
from stl_predictor.model.vocabulary import Vocabulary
from stl_predictor.model.vote import Finding

MOST_CLAUSES = 4

_OPENINGS = {CROSSING: "", CLEAR: "no sign of a crossing: ", UNKNOWN: "it could go either way: "}
_NOTHING_TELLS = {
    CROSSING: "Nothing speaks against a crossing.",
    CLEAR: "Nothing points to a crossing.",
    UNKNOWN: "It is too soon to tell.",
}
_PAST_TENSE = {"is": "was", "has": "had", "will": "was going to"}


def sentence(label: int, findings: Sequence[Finding], vocabulary: Vocabulary) -> str:
    """`findings` come most telling first. Each thing is said once."""
    chosen: dict[str, Finding] = {}
    for finding in findings:
        channel = finding.condition.predicate.channel
        if channel != vocabulary.clock and len(chosen) < MOST_CLAUSES:
            chosen.setdefault(vocabulary.keys.get(channel, f"channel {channel}"), finding)
    if not chosen:
        return _NOTHING_TELLS[label]
    of_lead, clauses = {}, []
    for finding in chosen.values():
        channel = finding.condition.predicate.channel
        if channel in vocabulary.keys:
            of_lead[vocabulary.place(channel)] = _what_the_lead_does(finding, vocabulary)
        else:
            clause = vocabulary.narrator.say(finding.condition, finding.value)
            # A sentence must not start with a user's name, whose case it would change.
            clauses.append(f"the signal {clause}" if clause.startswith(channel) else clause)
    if of_lead:
        doings = dict.fromkeys(of_lead[place] for place in sorted(of_lead))
        clauses.insert(0, f"the lead {_listed(list(doings))}")
    text = _OPENINGS[label] + _listed(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _what_the_lead_does(finding: Finding, vocabulary: Vocabulary) -> str:
    condition, value, is_present = finding
    channel = condition.predicate.channel
    if channel in vocabulary.shares:
        size = f"{abs(value):.0%} a second"
    else:
        number = f"{abs(value):.{0 if abs(value) >= 9.95 else 1}f}".removesuffix(".0")
        size = f"{number} {vocabulary.narrator.quantities[channel].unit}".rstrip()
    phrase = vocabulary.phrase(channel, value)
    if is_present:
        return phrase.format(size)
    if condition.always and condition.start < condition.horizon:
        is_least = (">" in condition.predicate.comparison) == (value > 0)
        size += " or more" if is_least else " or less"
    verb, rest = phrase.format(size).split(" ", 1)
    return f"{_PAST_TENSE[verb]} {rest} {vocabulary.narrator.when(condition)}"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if parts[1:] else parts)
