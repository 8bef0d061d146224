"""What a model answers at every step of recorded episodes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.counting.steps import stale_of, truth_of
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.model import Model
from stl_predictor.model.labels import CROSSING
from stl_predictor.model.running.replay import Answers, replay
from stl_predictor.parallel import fan_out
from stl_predictor.signals.stamps import SECOND

STEPS_A_TASK = 200_000


@dataclass(frozen=True, eq=False)
class Outcome:
    episode: Episode
    model: Model
    labels: Indices
    probabilities: Floats
    votes: Floats
    """The probabilities that the alarm follows: NaN only where there is no evidence yet."""

    @property
    def truth(self) -> Flags:
        """The right answer at each step: the ground truth for a sliding model, else the label."""
        if self.model.sliding:
            return truth_of(self.episode)
        return np.full(len(self.labels), self.episode.label == CROSSING)

    @property
    def errors(self) -> Floats:
        """1 for a wrong answer, and 0.5 for `unknown`, as for the paper's coin."""
        return np.abs((self.labels + 1) / 2 - self.truth)


def outcomes_of(model: Model, dataset: Dataset, jobs: int) -> list[Outcome]:
    wanted, found = ([channel.name for channel in owner.channels] for owner in (model, dataset))
    if (wanted, model.period) != (found, dataset.period):
        raise DataError(
            f"the model needs {', '.join(wanted)} every {model.period / SECOND:g} s, "
            f"but the data has {', '.join(found)} every {dataset.period / SECOND:g} s"
        )
    by_length = defaultdict(list)
    for episode in dataset.episodes:
        by_length[episode.steps].append(episode)
    batches = []
    for steps, episodes in by_length.items():
        size = max(STEPS_A_TASK // steps, 1)
        batches += [episodes[i : i + size] for i in range(0, len(episodes), size)]
    answers = fan_out(partial(_replay, model), batches, jobs if batches[1:] else 1, "Predicting")
    outcomes = {
        episode: Outcome(episode, model, *rows)
        for batch, answer in zip(batches, answers, strict=True)
        for episode, *rows in zip(batch, *answer, strict=True)
    }
    return [outcomes[episode] for episode in dataset.episodes]


def _replay(model: Model, episodes: Sequence[Episode]) -> Answers:
    values = np.stack([episode.values for episode in episodes])
    stale = np.stack([stale_of(episode) for episode in episodes])
    return replay(model, values, model.thresholds, stale)
