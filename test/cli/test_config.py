import json

import numpy as np
import pytest

from datasets import dips
from stl_predictor.cli import predict


@pytest.fixture
def arrays(tmp_path):
    values, labels = dips(0, depth=2.5)
    path = tmp_path / "dips.npz"
    np.savez(path, data=values, labels=labels, t=np.arange(20) / 10, channels=["x", "y"])
    return path


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "options.yaml").write_text(text)
        return "--config", tmp_path / "options.yaml"

    return write


def test_inspect_uses_the_keys_that_apply_and_flags_override_them(cli, arrays, config):
    given = config("method: sliding\nmiss_cost: 3\ncontext: no\nrate: 5\nchannel: [x=/a:b]")
    summary = json.loads(cli("inspect", arrays, "--json", *given).out)
    assert (summary["period"], list(summary["channels"])) == (0.2, ["x"])
    flags = "--rate", 2, "--channel", "y=/a:c"
    summary = json.loads(cli("inspect", arrays, "--json", *flags, *given).out)
    assert (summary["period"], list(summary["channels"])) == (0.5, ["y"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("context: true", "has no context channel"),
        ("context: perhaps", "options.yaml: line 1: context must be true or false"),
        ("raet: 5", "options.yaml: line 1: 'raet' is no option; the nearest are: rate"),
    ],
)
def test_switches_take_effect_and_mistakes_are_named(cli, arrays, config, text, cause):
    result = cli("inspect", arrays, *config(text))
    assert result.status == 2
    assert cause in result.err


def test_predict_and_evaluate_take_the_file_that_trained_the_model(cli, arrays, config, tmp_path):
    model, learning = tmp_path / "model.json", "method: offline\ndepth: 1\n"
    assert cli("train", arrays, "--out", model, *config(learning)).status == 0
    given, flags = config(learning + "crossing_threshold: 1\njobs: 1"), ("--crossing-threshold", 1)

    def answers(*arguments):
        scores = json.loads(cli("evaluate", model, arrays, "--json", *arguments).out)
        return scores["mcr"], cli("predict", model, arrays, *arguments).out

    configured = answers(*given)
    assert configured == answers(*flags)
    assert all(a != b for a, b in zip(configured, answers(), strict=True))
    for jobs in (0, -2):
        result = cli("predict", model, arrays, *config(f"jobs: {jobs}"))
        assert result.status == 2
        assert "options.yaml with the flags given: jobs must be" in result.err


def test_a_miss_cost_in_the_file_counts_once(cli, arrays, config, tmp_path, monkeypatch):
    scored = []
    monkeypatch.setattr(predict, "outcomes_of", lambda model, *_: scored.append(model) or [])

    def odds(trained, given, *flags):
        model, learning = tmp_path / "model.json", "method: offline\ndepth: 1\n"
        assert cli("train", arrays, "--out", model, *config(learning + trained)).status == 0
        assert cli("predict", model, arrays, *config(given), *flags).status == 0
        thresholds = scored.pop().thresholds
        return pytest.approx([p / (1 - p) for p in (thresholds.crossing, thresholds.clear)])

    costly, strict = "miss_cost: 4\n", "crossing_threshold: 0.75\n"
    assert odds(costly, costly) == [1 / 4, 1 / 4]
    assert odds("", costly) == [1 / 4, 1 / 4]
    assert odds(costly, "") == [1 / 4, 1 / 4]
    assert odds(costly + strict, costly + strict) == [3 / 4, 1 / 4]
    assert odds(costly, costly, "--miss-cost", 2) == [1 / 2, 1 / 2]
    assert odds(costly, "", "--miss-cost", 2) == [1 / 8, 1 / 8]
    assert odds("miss_cost: 0.25", "miss_cost: 0.25") == [4, 1]
