"""The staged method: a small calibrated vote at each step where the evidence has grown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, pairwise

import numpy as np
from scipy.special import expit

from stl_predictor.arrays import Flags, Floats, Indices, rounded
from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError
from stl_predictor.learning.folds import fold_numbers, groups_of, most_folds
from stl_predictor.learning.methods import episodes
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.options import Settings
from stl_predictor.learning.trees.boosting import Booster, normalised
from stl_predictor.learning.trees.calibration import calibrate
from stl_predictor.learning.trees.growing import Grower, pruned
from stl_predictor.learning.trees.search.problem import Sample
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Model
from stl_predictor.model.definition.ensemble import Stage, Voter, weighted_vote
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.parallel import on_threads

LEAST_RUNNING = 3
"""A stage needs this many running episodes of each class, and a tenth of the class."""
_FLOAT_NOISE = 1e-4
_UNCALIBRATED = (2.0, 0.0)
"""AdaBoost's own slope and intercept."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """How a stage did out of fold: each episode's squared error, or NaN if it had ended."""

    step: int
    trees: int
    line: tuple[float, float]
    losses: Floats

    def gain(self, other: "_Trial") -> float:
        return float(np.nanmean(other.losses - self.losses))


def last_stage_step(labels: Indices, lengths: Indices) -> int:
    """The last step that enough episodes of both classes reach."""
    longest_first = (np.sort(lengths[labels == label])[::-1] for label in (CROSSING, CLEAR))
    return int(min(row[: max(LEAST_RUNNING, len(row) // 10)][-1] for row in longest_first)) - 1


class StagedLearner:
    def __init__(self, sample: Sample, lengths: Indices, groups: Indices, grower: Grower) -> None:
        self._sample, self._lengths, self._groups, self._grower = sample, lengths, groups, grower
        self._settings = grower.settings
        count = min(TUNING.folds, most_folds(sample.labels, groups))
        self._fold_of = fold_numbers(sample.labels, groups, count, self._settings.seed)
        self._last = last_stage_step(sample.labels, lengths)
        self._are_few = len(lengths) < TUNING.enough_episodes

    def learn(self) -> tuple[list[Stage], bool]:
        """Keeps each stage that clearly beats the one before, and says whether any beat the prior.

        The last stage gives the verdict, and a small data set can rarely prove a real gain. So the
        best is kept however narrowly, and few episodes get a last stage of all the trees.
        """
        tried = self._trials()
        trials = [t for t in tried if self._beats(t, self._prior(t.step), TUNING.over_prior)]
        kept = trials[:1]
        for trial in trials[1:]:
            if self._beats(trial, kept[-1], TUNING.over_previous):
                kept.append(trial)
        narrow = [t for t in trials if t.step > kept[-1].step and self._beats(t, kept[-1], 0)]
        if narrow:
            kept.append(max(narrow, key=lambda trial: trial.gain(kept[-1])))
        if self._are_few and tried[-1].trees:
            verdict = tried[-1] if tried[-1] in trials else replace(tried[-1], line=_UNCALIBRATED)
            kept = [*(trial for trial in kept if trial.step < verdict.step), verdict]
        stages = on_threads(self._stage, kept, self._settings.jobs, "Learning the stages")
        return stages, bool(trials)

    def _trials(self) -> list[_Trial]:
        """Tries evenly spaced steps, then halves each interval over which the evidence grew."""
        last = self._last
        steps = np.unique(
            np.linspace(min(1, last), last, TUNING.first_trials).round().astype(int)
        ).tolist()
        trials: list[_Trial] = []
        while steps:
            trials += on_threads(self._try, steps, self._settings.jobs, "Trying decision times")
            trials.sort(key=lambda trial: trial.step)
            worth = {
                (early.step + late.step) // 2: late.gain(early) * (late.step - early.step)
                for early, late in pairwise(trials)
                if late.step - early.step > 1
                and self._beats(late, early, TUNING.over_previous)
                and self._beats(late, self._prior(late.step), TUNING.over_prior)
            }
            steps = sorted(worth, key=lambda step: -worth[step])[: TUNING.most_trials - len(trials)]
        return trials

    def _beats(self, trial: _Trial, other: _Trial, standard_errors: float) -> bool:
        """Episodes of one group may be alike, so the noise is measured between groups."""
        gain, running = trial.gain(other), ~np.isnan(other.losses - trial.losses)
        _, groups = np.unique(self._groups[running], return_inverse=True)
        excess = np.bincount(groups, (other.losses - trial.losses)[running] - gain)
        noise = np.sqrt(excess @ excess * len(excess) / max(len(excess) - 1, 1)) / running.sum()
        return bool(gain > standard_errors * noise + _FLOAT_NOISE)

    def _try(self, step: int) -> _Trial:
        sample, folds = self._running(step), self._fold_of[self._lengths > step]
        held = [folds == fold for fold in np.unique(folds)]
        if len(held) == 1:
            return self._prior(step)
        rounds = zip(*(self._held_out_votes(sample, out) for out in held), strict=True)
        best, keeps_all = None, self._are_few and step == self._last
        for trees, fold_votes in enumerate(islice(rounds, self._settings.trees), 1):
            votes = np.zeros(len(sample))
            votes[np.argsort(folds, kind="stable")] = np.concatenate(fold_votes)
            line = calibrate(votes, sample.labels > 0)
            slope, intercept = map(rounded, line)
            losses = self._losses(step, expit(slope * votes + intercept))
            trial = _Trial(step, trees, (slope, intercept), losses)
            if best is None or keeps_all or self._beats(trial, best, 0):
                best = trial
            if trees - best.trees >= TUNING.patience:
                break
        assert best is not None
        return best

    def _held_out_votes(self, sample: Sample, held: Flags) -> Iterator[Floats]:
        decisive = cache(sample.where(held).decisive)
        for voters in self._ensembles(sample.where(~held)):
            yield np.zeros(held.sum()) + weighted_vote(voters, decisive)

    def _running(self, step: int) -> Sample:
        return replace(self._sample, steps=step + 1).where(self._lengths > step)

    def _prior(self, step: int) -> _Trial:
        share = float(np.mean(self._sample.labels[self._lengths > step] > 0))
        return _Trial(step, 0, (0, 0), self._losses(step, share))

    def _losses(self, step: int, probabilities: Floats | float) -> Floats:
        running, losses = self._lengths > step, np.full(len(self._sample), np.nan)
        losses[running] = (probabilities - (self._sample.labels[running] > 0)) ** 2
        return losses

    def _stage(self, trial: _Trial) -> Stage:
        ensembles = self._ensembles(self._running(trial.step))
        voters = next(islice(ensembles, trial.trees - 1, None))
        return Stage(trial.step, voters, *trial.line)

    def _ensembles(self, sample: Sample) -> Iterator[tuple[Voter, ...]]:
        """Ever larger votes. Each tree sees part of the episodes, so that they differ."""
        rng = np.random.default_rng([self._settings.seed, sample.steps, len(sample)])
        booster = Booster(replace(sample, weights=sample.weights / sample.weights.sum()))
        while True:
            chosen = rng.permutation(len(sample)) < round(TUNING.subsample * len(sample))
            seen, unseen = booster.sample.where(chosen), booster.sample.where(~chosen)
            tree = pruned(self._grower.grow(seen), seen, unseen)
            booster.add(tree, smoothing=1 / len(sample))
            yield normalised(booster.voters)


def doubts(dataset: Dataset) -> list[str]:
    found, last = episodes.doubts(dataset), last_stage_step(dataset.labels, dataset.lengths)
    if last < np.median(dataset.lengths) / 2:
        found.append(
            f"no stage can lie past step {last}, since too few episodes of one class are longer"
        )
    return found


def check(dataset: Dataset, settings: Settings) -> None:
    episodes.check(dataset, settings)
    if most_folds(dataset.labels, groups_of(dataset)) < 2:
        raise DataError(
            "too few episodes: staged tests itself on held-out ones, so each class needs two. "
            "Add more, or use --method offline"
        )


def fit(dataset: Dataset, settings: Settings) -> Model:
    model, grower = episodes.blank_model(dataset, settings, episodes.SURE_ENOUGH), Grower(settings)
    sample = episodes.sample_of(dataset, model)
    stages, is_confirmed = StagedLearner(
        sample, dataset.lengths, groups_of(dataset), grower
    ).learn()
    record = grower.record | {"confirmed": is_confirmed}
    return replace(model, stages=episodes.telling(stages), training=record)


METHOD = Method(check, doubts, fit)
