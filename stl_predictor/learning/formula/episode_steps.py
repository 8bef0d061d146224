"""Episodes with one label each, as examples."""

from collections.abc import Sequence

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.learning.formula.candidates import Candidate
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.tuning import TUNING
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model


class EpisodeSteps:
    """Steps from all of each episode, or of a whole signal only the last."""

    def __init__(self, values: Floats, lengths: Indices, labels: Indices, model: Model) -> None:
        """`values` is [episodes, channels, steps]."""
        self._model, self._signal = model, model.signal(values)
        stride = int(2 * lengths.sum() // TUNING.examples_a_fit) + 1
        rows, steps = np.indices((len(lengths), lengths.max()))
        last = lengths[:, None] - 1
        late = last if model.whole_signals else np.round(TUNING.in_good_time * last)
        is_earlier = (steps > 0) & (steps < last) & ((steps + rows) % stride == 0)
        is_earlier &= not model.whole_signals
        over_time = is_earlier / np.maximum(is_earlier.sum(axis=1, keepdims=True), 1)
        over_time += TUNING.last_step * (steps == last)
        self._chosen = np.nonzero((over_time > 0) | (steps == late))
        self._positive = labels[self._chosen[0]] > 0
        self._weights = over_time[self._chosen]
        self._is_last, self._is_late = ((steps == each)[self._chosen] for each in (last, late))

    def decisive(self, shape: Primitive) -> Floats:
        channel = shape.predicate.channel
        return shape.once_known(self._signal[channel], self._model.spans[channel])[self._chosen]

    def examples(self, candidates: Sequence[Candidate]) -> Examples:
        return Examples.measured(candidates, self.decisive, self._positive, self._weights)

    def at_the_end(self, examples: Examples, in_good_time: bool) -> Examples:
        """Each episode's last step, and perhaps one a little earlier. An episode weighs 1."""
        weights = 0.5 * self._is_last + 0.5 * (self._is_late if in_good_time else self._is_last)
        return examples.select(np.flatnonzero(weights), weights[weights > 0])
