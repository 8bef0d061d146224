"""The ways to learn a model. Each module holds one's checks and fit."""

from stl_predictor.learning.methods import paper, rules, sliding, staged

__all__: list[str] = []

METHODS = {
    "rules": rules.METHOD,
    "sliding": sliding.METHOD,
    "staged": staged.METHOD,
    "offline": paper.OFFLINE,
    "incremental": paper.INCREMENTAL,
}
