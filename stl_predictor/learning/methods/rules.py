"""The default method for episodes of driving: one formula, which answers at every step.

The verdict is learned first, from one label an episode, so the steps before the class shows cannot
mislead it. The other steps then add a rule that it is too early to tell, and earlier signs.
"""

from dataclasses import replace

from stl_predictor.arrays import rounded, sums_by
from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.folds import groups_of
from stl_predictor.learning.formula import candidates
from stl_predictor.learning.formula.candidates import SINCE_THE_START, Candidate
from stl_predictor.learning.formula.draft import Draft, Term
from stl_predictor.learning.formula.episode_steps import EpisodeSteps
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.proposals import Limits
from stl_predictor.learning.formula.search import Found, confirming_gain, judged, refitted, search
from stl_predictor.learning.formula.tidying import tidied
from stl_predictor.learning.methods import episodes
from stl_predictor.learning.methods.method import Method, with_formula
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rate_channels import rates_for_a_formula
from stl_predictor.learning.tuning import TUNING
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.signals.stamps import nanoseconds


def fit(dataset: Dataset, settings: Settings) -> Model:
    model = _blank_model(dataset, settings)
    steps = EpisodeSteps(episodes.side_by_side(dataset), dataset.lengths, dataset.labels, model)
    examples = steps.examples(_candidates(model, settings))
    has_clock = not model.whole_signals and settings.max_primitives > 1
    conditions, rules = settings.max_primitives - has_clock, max(settings.trees - has_clock, 1)
    limits = Limits(conditions, rules, settings.depth)
    verdict = _verdict(steps.at_the_end(examples, in_good_time=True), limits, settings.seed)
    if verdict is None:
        return with_formula(model, None)
    is_confirmed = verdict.gain / _copies(dataset) > confirming_gain(verdict.draft, examples)
    if not is_confirmed and len(dataset.episodes) >= TUNING.enough_episodes:
        return with_formula(model, None)
    formula = verdict.draft.formula(examples.columns)
    if has_clock and (clock := steps.examples([_too_early(model)])).columns:
        surest = refitted(verdict.draft, steps.at_the_end(examples, in_good_time=False))
        formula = _over_time(verdict.draft, surest, examples.beside(clock), settings)
    model = replace(model, training={"confirmed": is_confirmed})
    return with_formula(model, tidied(formula, model.thresholds, steps.decisive))


def _blank_model(dataset: Dataset, settings: Settings) -> Model:
    model = episodes.blank_model(dataset, settings, episodes.SURE_ENOUGH)
    if model.whole_signals:
        return model
    span = max(nanoseconds(TUNING.trend_span) // model.period, 2)
    rates = rates_for_a_formula(dataset, span, growth=False) if settings.rates else ()
    # However rare or common crossings are, an answer must take more than that.
    sure = TUNING.sure_on_the_road
    crossing, clear = max(sure, 1 - sure * (1 - model.prior)), min(1 - sure, sure * model.prior)
    return replace(model, rates=rates, thresholds=Thresholds(*map(rounded, (crossing, clear))))


def _candidates(model: Model, settings: Settings) -> list[Candidate]:
    """A window that has closed grows old, so only whole signals get such windows."""
    if model.whole_signals:
        windows = candidates.anchored_windows(model.steps)
    else:
        longest = min(max(nanoseconds(TUNING.look_back) // model.period, 1), model.steps - 1)
        windows = [*candidates.recent_windows(longest, model.period), SINCE_THE_START]
    return candidates.candidates_for(model, windows, settings.primitives)


def _verdict(examples: Examples, limits: Limits, seed: int) -> Found | None:
    """It is best made of what has once held, so that it is never taken back."""

    def priced(candidate: Candidate) -> Candidate:
        is_fleeting = candidate.shape.past and candidate.shape.end != SINCE_THE_START.horizon
        return candidate._replace(price=candidate.price + TUNING.fleeting_price * is_fleeting)

    columns = [column._replace(candidate=priced(column.candidate)) for column in examples.columns]
    found = search(replace(examples, columns=columns), limits, seed)
    return max(found, key=lambda each: each.worth, default=None)


def _copies(dataset: Dataset) -> float:
    """How many episodes tell as much as one would, if groups are of one class."""
    excess = dataset.labels - dataset.labels.mean()
    return max(float((sums_by(groups_of(dataset), excess) ** 2).sum() / (excess @ excess)), 1)


def _too_early(model: Model) -> Candidate:
    assert model.clock
    return Candidate(Primitive(True, 0, 0, Predicate(model.clock, "<", 0), past=True), price=0)


def _over_time(
    verdict: Draft, surest: Draft, examples: Examples, settings: Settings
) -> ScaledFormula:
    """The last column is the clock's. Beside an earlier sign, a verdict can wait to be sure."""
    prior = Draft.prior(examples).floor

    def with_clock(draft: Draft) -> Draft:
        too_early = Term.guessed(0, len(examples.columns) - 1, x=0, margin=1)
        fixed = (term._replace(rule=term.rule + 1, is_fixed=True) for term in draft.terms)
        return refitted(Draft((too_early, *fixed), (prior, *draft.ceilings), draft.floor), examples)

    limits = Limits(settings.max_primitives, settings.trees, settings.depth, closed_rules=1)
    found = [judged(with_clock(verdict), examples)]
    found += search(examples, limits, settings.seed, with_clock(surest))
    best = max(found, key=lambda each: each.worth).draft
    # The time alone is no sign of a crossing, so its rule must stay below the alarm.
    ceilings = (min(best.ceilings[0], prior), *best.ceilings[1:])
    return replace(best, ceilings=ceilings).formula(examples.columns)


METHOD = Method(episodes.check, episodes.doubts, fit)
