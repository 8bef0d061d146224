"""Learning options: their ranges, and which go together."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from stl_predictor.counting.alarms import DEADLINE
from stl_predictor.errors import OptionError
from stl_predictor.model.definition.model import METHODS
from stl_predictor.model.definition.trees import MAX_DEPTH


@dataclass(frozen=True)
class Settings:
    """Options with every default filled in. Those that do not apply to the method stay 0."""

    method: str
    primitives: str
    solver: str
    seed: int
    jobs: int
    depth: int
    budget: int
    trees: int = 0
    max_primitives: int = 0
    deadline: float = DEADLINE
    impurity: str = "gini"
    weighting: str = "samples"
    rates: bool = False
    refine: bool = False
    window: float = 0
    time_limit: float = 0
    delta: float = 0
    false_alarms: float | None = None


_METHODS_OWN = ("trees", "max_primitives", "window", "delta", "false_alarms")
"""Options that a method takes only if it has a default for them."""
_MILP_DEFAULTS: dict[str, Any] = {
    "impurity": "misclassification",
    "weighting": "robustness-raw",
    "time_limit": 60,
}


def _option(kind: type, text: str, allowed: Any = None, default: Any = None) -> Any:
    """`allowed` is a tuple of words, or the least and the greatest number."""
    return field(default=default, metadata={"kind": kind, "help": text, "allowed": allowed})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to learn. None stands for the method's default."""

    method: str | None = _option(
        str, "what to learn (default: sliding for long drives, else rules)", METHODS
    )
    trees: int | None = _option(int, "the most trees, or first conditions, in one vote", (1, 1000))
    depth: int | None = _option(int, "the most primitives in one rule or path", (1, MAX_DEPTH))
    max_primitives: int | None = _option(int, "the most primitives in a vote of rules", (1, 1000))
    window: float | None = _option(float, "seconds that a sliding model looks back", (1e-9, 1e9))
    primitives: str = _option(
        str, "G and F, GF and FG, or all (default: first)", ("first", "second", "both"), "first"
    )
    solver: str = _option(
        str, "how a primitive is found (default: exact)", ("exact", "pso", "milp"), "exact"
    )
    impurity: str | None = _option(
        str, "what a split lowers (default: gini)", ("misclassification", "gini", "entropy")
    )
    weighting: str | None = _option(
        str,
        "what an episode weighs (default: samples)",
        ("samples", "robustness", "robustness-raw"),
    )
    rates: bool | None = _option(bool, "offer each channel's rate of change as a channel")
    refine: bool | None = _option(bool, "search each node again, given the rest of its tree")
    budget: int | None = _option(int, "boxes that the exact search may try a node", (100, 10**12))
    time_limit: float | None = _option(float, "seconds that the MILP may take a node", (1e-3, 1e9))
    delta: float | None = _option(float, "incremental: the risk of a needless tree", (1e-12, 0.5))
    false_alarms: float | None = _option(
        float, "sliding: set the thresholds for this many false alarms an hour", (0, 1e9)
    )
    deadline: float | None = _option(
        float,
        f"seconds into a crossing until which an alarm is in time (default: {DEADLINE})",
        (0, 1e6),
    )
    seed: int = _option(
        int, "seeds folds, subsamples and the swarm (default: 0)", (0, 2**32 - 1), 0
    )
    jobs: int = _option(int, "cores to use (default: -1, all)", (-1, 4096), -1)

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                checked = _checked(
                    option.name, value, option.metadata["kind"], option.metadata["allowed"]
                )
                object.__setattr__(self, option.name, checked)
        if self.jobs == 0:
            raise OptionError("jobs must be 1 or more, or -1 for all cores")
        self._check_method()
        for broken, reason in self._conflicts():
            if broken:
                raise OptionError(reason)

    @property
    def needs_sliding(self) -> bool:
        return self.window is not None or self.false_alarms is not None

    @property
    def _method(self) -> str:
        return self.method or ("sliding" if self.needs_sliding else "rules")

    def _check_method(self) -> None:
        defaults = _defaults_by_method()
        for name in _METHODS_OWN:
            if getattr(self, name) is not None and name not in defaults[self._method]:
                owners = " or ".join(method for method in defaults if name in defaults[method])
                raise OptionError(f"{name} needs the method {owners}, not {self._method}")

    def _conflicts(self) -> list[tuple[Any, str]]:
        milp = self.solver == "milp"
        return [
            (self.time_limit and not milp, "time_limit needs the solver milp; exact has budget"),
            (
                milp and self.impurity not in (None, "misclassification"),
                f"the MILP is linear, so its impurity is misclassification, not {self.impurity}",
            ),
            (
                milp and self.weighting not in (None, "robustness-raw"),
                f"the MILP encodes the weighting robustness-raw, not {self.weighting}",
            ),
            (
                self.refine and (milp or self.weighting not in (None, "samples")),
                "refine lowers the count of errors, so it needs the weighting samples",
            ),
        ]

    def resolved(self) -> Settings:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        defaults = _defaults_by_method()[self._method]
        for_solver = _MILP_DEFAULTS if self.solver == "milp" else {}
        return Settings(**{**defaults, **for_solver, **given, "method": self._method})


def _defaults_by_method() -> dict[str, Mapping[str, Any]]:
    from stl_predictor.learning.methods import METHODS  # Here, so that --help needs no numba.

    return {name: method.defaults for name, method in METHODS.items()}


def _checked(name: str, value: Any, kind: type, allowed: Any) -> Any:
    if kind is bool:
        fits, wanted = value in (True, False), "true or false"
    elif kind is str:
        fits, wanted = value in allowed, f"one of {', '.join(allowed)}"
    else:
        number = isinstance(value, Integral if kind is int else Real) and not isinstance(
            value, bool
        )
        fits = number and allowed[0] <= value <= allowed[1] and math.isfinite(value)
        wanted = f"a {'whole ' * (kind is int)}number from {allowed[0]:g} to {allowed[1]:g}"
    if not fits:
        raise OptionError(f"{name} must be {wanted}, not {value!r}")
    return kind(value)
