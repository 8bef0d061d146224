"""`evaluate`'s scores, worked out again from nothing but `predict`'s rows and the truth."""

import csv
import io
import json
import math

import numpy as np
import pytest

from models import SHAPES, random_model, random_values
from stl_predictor.cli import evaluate, predict
from stl_predictor.data import Dataset, Episode
from stl_predictor.model import save_model
from stl_predictor.scenario import simulate_dataset


def random_episodes(seed):
    rng = np.random.default_rng(seed)
    for number, steps in enumerate(rng.integers(2, 40, 8)):
        truth = np.repeat(rng.random(8) < 0.4, 5)[:steps]
        stale = rng.random(steps) < 0.15
        values = random_values(100 * seed + number, steps)
        yield Episode(f"e{number}", values, 1 if truth.any() else -1, stale=stale, truth=truth)


def precision_at_each_crossing_step(scored):
    return np.mean([np.mean([t for q, t in scored if q >= p]) for p, truth in scored if truth])


@pytest.mark.parametrize("shape", SHAPES)
def test_evaluate_scores_the_rows_that_predict_prints(shape, cli, tmp_path, monkeypatch):
    for seed in range(3):
        model, episodes = random_model(shape, seed), tuple(random_episodes(seed))
        save_model(model, tmp_path / "model.json")
        dataset = Dataset(model.channels, model.period, episodes)
        for command in (evaluate, predict):
            monkeypatch.setattr(command, "read_data", lambda *_, data=dataset, **__: data)
        rows = {episode.name: [] for episode in episodes}
        for row in csv.DictReader(io.StringIO(cli("predict", tmp_path / "model.json", "-").out)):
            rows[row["episode"]].append((int(row["prediction"]), float(row["probability"])))
        figures, scored = [], []
        for episode in episodes:
            said, probabilities = np.array(rows[episode.name]).T
            truth = episode.truth if model.sliding else np.full(episode.steps, episode.label > 0)
            errors = np.where(said == 0, 0.5, (said > 0) != truth)
            squares = (np.nan_to_num(probabilities, nan=model.prior) - truth) ** 2
            figures.append(
                [errors[-1], errors[1:].mean(), squares[1:].mean(), (said[1:] == 0).mean()]
            )
            scored += [
                (p, t) for p, t in zip(probabilities, truth, strict=True) if not math.isnan(p)
            ]
        expected = dict(
            zip(("mcr", "imcr", "brier", "unknown"), np.mean(figures, axis=0), strict=True)
        )
        if model.sliding:
            said = np.concatenate([np.array(rows[episode.name])[:, 0] for episode in episodes])
            is_other = ~np.concatenate([episode.truth for episode in episodes])
            expected["falsely_on"] = np.mean((said == 1) & is_other)
            expected["clear_otherwise"] = np.mean(said[is_other] == -1)
            expected["average_precision"] = precision_at_each_crossing_step(scored)
        summary = json.loads(cli("evaluate", tmp_path / "model.json", "-", "--json").out)
        # The printed probabilities are rounded, which can tie two steps.
        assert {key: summary[key] for key in expected} == pytest.approx(expected, abs=5e-4)


def test_offline_gives_drives_of_usual_length_an_answer():
    from stl_predictor.learning import Options, train
    from stl_predictor.model import Predictor

    model, wrong = train(simulate_dataset(60, seed=5), Options(method="offline")), 0
    for episode in simulate_dataset(60, seed=6).episodes:
        predictor = Predictor(model)
        wrong += [predictor.update(row) for row in episode.values.T][-1].label != episode.label
    assert wrong <= 3
