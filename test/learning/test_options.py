import re

import pytest

from stl_predictor.cli.main import main
from stl_predictor.errors import OptionError
from stl_predictor.learning import Options


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"method": "staged", "window": 2}, "needs the method sliding"),
        ({"method": "offline", "max_primitives": 2}, "needs the method rules or sliding"),
        ({"method": "incremental", "trees": 3}, "trees needs the method"),
        ({"solver": "milp", "impurity": "gini"}, "the MILP is linear"),
        ({"weighting": "robustness", "refine": True}, "needs the weighting samples"),
        ({"depth": 0}, "depth must be a whole number from 1"),
        ({"depth": 1.5}, "whole number"),
        ({"method": "sliding", "window": float("nan")}, "window must be a number"),
        ({"method": "quick"}, "one of rules"),
    ],
)
def test_options_that_do_not_fit_are_refused_with_the_reason(settings, reason):
    with pytest.raises(OptionError, match=reason):
        Options(**settings)


def test_the_help_opens_with_the_usual_options_and_shows_every_default(capsys):
    with pytest.raises(SystemExit):
        main(["train", "--help"])
    entries = re.findall(r"^  --([\w-]+)(.*?)(?=^  -|^\S|\Z)", capsys.readouterr().out, re.M | re.S)
    texts = {name.replace("-", "_"): " ".join(text.split()) for name, text in entries}
    assert list(texts)[:5] == ["context", "map", "false_alarms", "clear_risk", "max_primitives"]
    assert [name for name in vars(Options()) if "(default: " not in texts[name]] == []
    assert texts["max_primitives"].endswith("(default: 4 for rules; 8 for sliding)")
