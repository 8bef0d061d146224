"""What each way of learning provides, and the steps that they share."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError
from stl_predictor.learning.options import Settings
from stl_predictor.model import Model
from stl_predictor.model.definition.formula import ScaledFormula


class Method(NamedTuple):
    check: Callable[[Dataset, Settings], None]
    """Refuses data that it cannot learn from."""
    doubts: Callable[[Dataset], list[str]]
    """Warnings about data that may mislead it."""
    fit: Callable[[Dataset, Settings], Model]


def check_size(values: int, limit: int) -> None:
    if values > limit:
        raise DataError(
            f"the data makes {values:,} values, past the limit of {limit:,} for training. "
            "Lower --rate, or use --no-rates or fewer channels"
        )


def with_formula(model: Model, formula: ScaledFormula | None) -> Model:
    """Completes a model, and drops the rates that its formula does not use."""
    used = {each.primitive.predicate.channel for each in formula.conditions} if formula else set()
    return replace(model, formula=formula, rates=tuple(r for r in model.rates if r.name in used))
