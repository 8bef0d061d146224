"""Long drives as examples, weighted so that the loss rewards an alarm in time."""

import math
from collections.abc import Sequence

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.counting.alarms import Scorer
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.data.dataset import Dataset, stated_groups
from stl_predictor.errors import DataError
from stl_predictor.learning.folds import deal
from stl_predictor.learning.formula.candidates import Candidate
from stl_predictor.learning.formula.draft import Draft
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.tuning import TUNING
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.signals.stamps import SECOND, nanoseconds


class LongDrives:
    """All episodes end to end. A *place* is a step's number in that row."""

    def __init__(self, dataset: Dataset, model: Model, deadline: float) -> None:
        self._model, self.counted = model, CountedSteps(dataset.episodes, dataset.period)
        self._ends = np.cumsum(dataset.lengths)
        starts = self._ends - dataset.lengths
        self._steps = np.arange(self._ends[-1]) - np.repeat(starts, dataset.lengths)
        self._signal = model.signal(np.concatenate([e.values for e in dataset.episodes], axis=1))
        self.places: Indices = starts[self.counted.episode] + self.counted.step
        """Of the counted steps, as are all arrays below."""
        self._step_weight = TUNING.second * dataset.period / SECOND
        by_truth = self._weighed_by_truth(nanoseconds(deadline) // dataset.period)
        self._weights = np.where(self.counted.has_truth, by_truth, self._weighed_by_label())
        self._weights[self.counted.stale] = 0
        self.chosen = self._thinned()
        """The counted steps that are examples."""
        for truth, where in ((True, "in"), (False, "clear of")):
            if truth not in self.counted.truth[self.chosen]:
                raise DataError(
                    f"no step is {where} a crossing, so there is one class only; add drives"
                )

    def decisive(self, shape: Primitive) -> Floats:
        """At every place. It is NaN where the window would reach into the episode before."""
        values = shape.so_far(self._signal[shape.predicate.channel])
        return np.where(self._steps >= self._model.known_from(shape), values, np.nan)

    def examples(self, candidates: Sequence[Candidate]) -> Examples:
        positive, places = self.counted.truth[self.chosen], self.places[self.chosen]
        weights, emphasis = self._weights[self.chosen], math.sqrt(TUNING.crossing_weight)
        for truth, factor in ((True, emphasis), (False, 1 / emphasis)):
            whole = self._weights[self.counted.truth == truth].sum()
            weights[positive == truth] *= factor * whole / weights[positive == truth].sum()
        return Examples.measured(candidates, lambda s: self.decisive(s)[places], positive, weights)

    @property
    def prior(self) -> float:
        return float(np.average(self.counted.truth, weights=self._weights))

    @staticmethod
    def formula(draft: Draft, examples: Examples) -> ScaledFormula:
        """With the odds that the crossings have when they weigh no more than other time."""
        return draft.with_odds_times(1 / TUNING.crossing_weight).formula(examples.columns)

    def probabilities(self, formula: ScaledFormula) -> Floats:
        """At every place. As in the node, it is NaN until some condition is known."""
        decisives = [self.decisive(condition.primitive) for condition in formula.conditions]
        odds = formula.odds_of_steps(decisives)
        is_unknown = np.all([np.isnan(each) for each in decisives], axis=0)
        return np.where(is_unknown, np.nan, odds / (1 + odds))

    def scorer(self, probabilities: Floats) -> Scorer:
        return Scorer(self.counted, np.split(probabilities, self._ends[:-1]))

    def never_clear(self) -> Flags:
        """The steps at which `clear` is a mistake that the lead could have shown."""
        is_known = self.counted.truth & (self._weights > 0)
        showing = is_known & (self.counted.past_reaction() | ~self.counted.has_truth)
        return showing if showing.any() else is_known

    def folds(self, seed: int) -> Indices:
        """At every place. Too few groups are cut into episodes, and those between crossings."""
        counted, lengths = self.counted, np.diff(self._ends, prepend=0)
        groups = np.repeat(stated_groups(counted.episodes), lengths)
        begins, ends = (
            self.places[counted.crossings.begins],
            self.places[counted.crossings.ends - 1],
        )
        if len(np.unique(groups[begins])) < TUNING.folds:
            is_cut = self._steps == 0
            is_cut[(np.sort(ends)[:-1] + np.sort(begins)[1:]) // 2] = True
            groups = np.cumsum(is_cut) - 1
        sizes = np.bincount(groups)
        crossing = np.bincount(groups[self.places], counted.truth, len(sizes)).astype(float)
        return deal(crossing, sizes, TUNING.folds, seed)[groups]

    def _weighed_by_truth(self, deadline: int) -> Floats:
        """The lead takes time to react, so a step weighs more the nearer it is to the deadline."""
        counted, truth = self.counted, self.counted.truth
        weights = np.full(len(counted), self._step_weight)
        crossings = zip(counted.earliest_alarms(), *counted.crossings, strict=True)
        for early, begin, end, _, is_timed in crossings:
            if is_timed:
                weights[early:begin][~truth[early:begin]] = 0  # An alarm there is not false.
                ramp = np.arange(1, min(end - begin, deadline + 1) + 1)
                emphasis = TUNING.until_deadline * TUNING.second
                weights[begin : begin + len(ramp)] += emphasis * ramp / ramp.sum()
        # Crossings keep their share of the weight, so that the odds stay calibrated.
        timed = truth & counted.has_truth
        weights[timed] *= self._step_weight * timed.sum() / (weights[timed].sum() or 1)
        return weights

    def _weighed_by_label(self) -> Floats:
        """With one label, a crossing is known to show only at the end. Either class weighs 1."""
        lengths = np.diff(self._ends, prepend=0)[self.counted.episode]
        is_last = self.counted.step == lengths - 1
        return np.where(self.counted.truth, is_last, np.maximum(self._step_weight, 1 / lengths))

    def _thinned(self) -> Indices:
        """Neighbouring steps are near copies. Crossings are rare, so they are thinned apart."""
        chosen = []
        for members, most in (
            (self.counted.truth, TUNING.most_examples // 5),
            (~self.counted.truth, TUNING.most_examples),
        ):
            steps = np.flatnonzero(members & (self._weights > 0))
            chosen.append(steps[:: len(steps) // most + 1])
        return np.concatenate(chosen)
