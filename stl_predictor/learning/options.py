"""Learning options: their ranges, and which go together."""

import math
from dataclasses import Field, asdict, dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from stl_predictor.counting.alarms import DEADLINE
from stl_predictor.errors import OptionError
from stl_predictor.model.definition.model import METHODS
from stl_predictor.model.definition.trees import MAX_DEPTH

USUAL_FALSE_ALARMS = 10
"""An hour, where the ground truth says when each crossing begins."""
MAX_JOBS = 4096

DEFAULTS: dict[str, dict[str, Any]] = {
    "rules": {"max_primitives": 4, "trees": 3, "depth": 3, "rates": True},
    "sliding": {
        "max_primitives": 8,
        "trees": 3,
        "depth": 4,
        "rates": True,
        "window": 3.0,
        "false_alarms": None,
        "clear_risk": 0.1,
        "deadline": DEADLINE,
    },
    "staged": {"trees": 15, "depth": 2, "rates": True, "refine": False, "budget": 2_000},
    "offline": {"trees": 4, "depth": 3, "rates": False, "refine": False, "budget": 100_000},
    "incremental": {"depth": 2, "rates": False, "refine": False, "budget": 100_000, "delta": 0.05},
}
"""By method, of the options that it takes."""
_REFUSED_ELSEWHERE = ("trees", "max_primitives", "window", "delta", "false_alarms")
_TREE_DEFAULTS = {"solver": "exact", "impurity": "gini", "weighting": "samples"}
_MILP_DEFAULTS = {"impurity": "misclassification", "weighting": "robustness-raw", "time_limit": 60}
FOR_TREES = {*_TREE_DEFAULTS, *_MILP_DEFAULTS, "refine", "budget", "delta"}
_IN_WORDS = {
    "method": "sliding for long drives, rules for short ones, staged for whole signals",
    "false_alarms": USUAL_FALSE_ALARMS,
}


@dataclass(frozen=True)
class Settings:
    """Options with every default filled in. Those that the method does not take stay empty."""

    method: str
    primitives: str
    seed: int
    jobs: int
    depth: int
    rates: bool
    trees: int = 0
    max_primitives: int = 0
    window: float = 0
    false_alarms: float | None = None
    clear_risk: float = 0
    deadline: float = DEADLINE
    solver: str = ""
    impurity: str = ""
    weighting: str = ""
    refine: bool = False
    budget: int = 0
    time_limit: float = 0
    delta: float = 0

    @property
    def taken(self) -> dict[str, Any]:
        """Those that the method and the solver take."""
        names = {"method", "primitives", "seed", "jobs", *_defaults(self.method, self.solver)}
        return {name: value for name, value in asdict(self).items() if name in names}


def _defaults(method: str, solver: str) -> dict[str, Any]:
    defaults = DEFAULTS[method]
    if "budget" not in defaults:  # A formula is fitted, and needs no solver.
        return defaults
    return defaults | _TREE_DEFAULTS | (_MILP_DEFAULTS if solver == "milp" else {})


def _option(kind: type, text: str, allowed: Any = None, default: Any = None) -> Any:
    """`allowed` is a tuple of words, or the least and the greatest number."""
    return field(default=default, metadata={"kind": kind, "help": text, "allowed": allowed})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to learn. None stands for the method's default."""

    false_alarms: float | None = _option(float, "false alarms an hour that you can bear", (0, 1e9))
    clear_risk: float | None = _option(
        float, "the share of crossing time that may be answered clear", (0, 1)
    )
    max_primitives: int | None = _option(int, "the most conditions in the formula", (1, 1000))
    method: str | None = _option(str, "how to learn", METHODS)
    deadline: float | None = _option(
        float, "seconds into a crossing until which an alarm is in time", (0, 1e6)
    )
    trees: int | None = _option(int, 'the most "and"s in a formula, or trees in a vote', (1, 1000))
    depth: int | None = _option(
        int, 'the most conditions in an "and", or from a tree\'s root to a leaf', (1, MAX_DEPTH)
    )
    window: float | None = _option(float, "seconds that a condition may look back", (1e-9, 1e9))
    primitives: str = _option(
        str,
        'conditions with one operator over time ("always", "at some moment"), with one inside '
        "the other, or either",
        ("first", "second", "both"),
        "first",
    )
    solver: str = _option(
        str,
        "how a tree's node is found: by an exact search, a particle swarm, or the paper's "
        "mixed-integer linear program",
        ("exact", "pso", "milp"),
        "exact",
    )
    impurity: str | None = _option(
        str,
        "how a node measures the mix of classes on each of its sides",
        ("misclassification", "gini", "entropy"),
    )
    weighting: str | None = _option(
        str,
        "what an episode weighs in that measure: the same as any other, or its distance from the "
        "threshold, as a share of the node's total or raw",
        ("samples", "robustness", "robustness-raw"),
    )
    rates: bool | None = _option(bool, "also learn from how fast each channel changes")
    refine: bool | None = _option(bool, "search each node again, given the rest of its tree")
    budget: int | None = _option(
        int, "how many sets of windows the solver exact may try for a node", (100, 10**12)
    )
    time_limit: float | None = _option(
        float, "seconds that the solver milp may take for a node", (1e-3, 1e9)
    )
    delta: float | None = _option(
        float, "the accepted risk of adding a needless tree", (1e-12, 0.5)
    )
    seed: int = _option(int, "seeds the folds and all random draws", (0, 2**32 - 1), 0)
    jobs: int = _option(int, "cores to use, or -1 for all", (-1, MAX_JOBS), -1)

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
        return (self.window, self.false_alarms, self.clear_risk) != (None, None, None)

    @property
    def _method(self) -> str:
        return self.method or ("sliding" if self.needs_sliding else "rules")

    def _check_method(self) -> None:
        for name in _REFUSED_ELSEWHERE:
            if getattr(self, name) is not None and name not in DEFAULTS[self._method]:
                owners = " or ".join(method for method in DEFAULTS if name in DEFAULTS[method])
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
        defaults = _defaults(self._method, self.solver)
        chosen = {name: value for name, value in self._chosen().items() if name in defaults}
        return Settings(self._method, self.primitives, self.seed, self.jobs, **(defaults | chosen))

    def ignored(self) -> list[str]:
        """The options that were given, but that the method or the solver has no use for."""
        taken = set(self.resolved().taken)
        if self.solver != "exact" and self._method != "incremental":
            taken -= {"budget"}
        return [name for name in self._chosen() if name not in taken]

    def _chosen(self) -> dict[str, Any]:
        given = ((option, getattr(self, option.name)) for option in fields(self))
        return {option.name: value for option, value in given if value != option.default}


def default_in_words(option: Field[Any]) -> str:
    """Such as "4 for rules; 8 for sliding"."""
    name = option.name
    common = _MILP_DEFAULTS | _TREE_DEFAULTS | _IN_WORDS
    if name in common or option.default is not None:
        return str(common.get(name, option.default))
    methods: dict[str, list[str]] = {}
    for method, defaults in DEFAULTS.items():
        if name in defaults:
            value = defaults[name]
            text = ("on" if value else "off") if isinstance(value, bool) else f"{value:g}"
            methods.setdefault(text, []).append(method)
    return "; ".join(f"{text} for {', '.join(names)}" for text, names in methods.items())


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
