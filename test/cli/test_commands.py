import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from datasets import dips
from stl_predictor.cli.main import main
from stl_predictor.logic import Or, parse
from stl_predictor.logic.formulas import join
from stl_predictor.model import load_model
from stl_predictor.model.words.exports import rtamt_text, weighted_stl

MODEL = Path(__file__).parents[1] / "model" / "released" / "version3_sliding.json"


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    values, labels = dips(0, depth=2.5)
    path = tmp_path_factory.mktemp("data") / "dips.npz"
    np.savez(path, data=values, labels=labels, t=np.arange(20) / 10, channels=["x", "rear gap"])
    return path


@pytest.fixture(scope="module")
def model(arrays):
    path = arrays.with_name("model.json")
    assert (
        main(
            [
                "train",
                str(arrays),
                "--out",
                str(path),
                "--method",
                "staged",
                "--trees",
                "3",
                "--jobs",
                "1",
            ]
        )
        == 0
    )
    return path


def test_from_simulated_bags_to_predictions(cli, tmp_path):
    seen, unseen, model = tmp_path / "seen", tmp_path / "unseen", tmp_path / "m.json"
    for folder, seed, count in ((seen, 0, 20), (unseen, 1, 10)):
        cli("simulate", "--episodes", count, "--seed", seed, "--out", folder, "--jobs", 1)
    trained = cli("train", seen, "--out", model, "--rate", 5, "--jobs", 1)
    assert (trained.status, "leak" in trained.err) == (0, False)
    summary = json.loads(cli("evaluate", model, unseen, "--json", "--jobs", 1).out)
    assert summary["mcr"] <= 0.1
    rows = list(csv.DictReader(io.StringIO(cli("predict", model, unseen, "--jobs", 1).out)))
    assert list(rows[0]) == ["episode", "step", "time", "prediction", "probability"]
    assert sum(row["step"] == "0" for row in rows) == 10
    assert {row["prediction"] for row in rows} == {"1", "-1", "0"}
    assert float(rows[1]["time"]) - float(rows[0]["time"]) == pytest.approx(0.2)


def test_cross_validate_prints_the_contracts_keys_or_a_table(cli, arrays):
    summary = json.loads(
        cli("cross-validate", arrays, "--folds", 3, "--method", "offline", "--json").out
    )
    assert {"mcr", "imcr", "brier", "unknown", "primitives", "seconds"} <= set(summary)
    table = cli("cross-validate", arrays, "--folds", 3, "--method", "offline").out
    assert f"{summary['imcr']:.2%}" in table


def test_a_dearer_miss_gives_more_alarms(cli, model, arrays):
    def alarms(*flags):
        return cli("predict", model, arrays, *flags).out.count(",1,0.")

    assert alarms("--crossing-threshold", 1) < alarms() < alarms("--miss-cost", 1000)


def test_explain_gives_the_alarms_formula_in_seconds(cli):
    english, formula, *_ = cli("explain", MODEL).out.splitlines()
    learned = load_model(MODEL)
    assert english.startswith("It says crossing when")
    assert parse(formula, learned.period) == join(Or, *learned.formulas)


def test_explain_gives_every_tree_with_its_share(cli, model):
    text, formulas = cli("explain", model).out, load_model(model).formulas
    printed = [line.split("of the vote): ")[1] for line in text.splitlines() if "Tree" in line]
    assert list(map(parse, printed)) == formulas
    assert "From 0.8 s" in text
    assert text.count("crossing if") == len(formulas)
    for name, export in (("wstl", weighted_stl), ("rtamt", rtamt_text)):
        assert cli("explain", model, "--format", name).out == export(load_model(model)) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_configuration_file_equals_its_flags_and_flags_override_it(
    cli, arrays, tmp_path, encoding
):
    config = tmp_path / "options.yaml"
    text = "Method: Offline\r\ndepth: 1\r\nrates: yes\r\nseed: 9\r\nclear-threshold: 0\r\n"
    config.write_bytes(text.encode(encoding))
    cli("train", arrays, "--out", tmp_path / "a.json", "--config", config, "--seed", 0)
    flags = "--method", "offline", "--depth", 1, "--rates", "--clear-threshold", 0
    cli("train", arrays, "--out", tmp_path / "b.json", *flags)
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: 1\ndepht: 2", "line 2: 'depht' is no option; the nearest are: depth"),
        ("depth: 2\ndepth: 3", "line 2: depth is set twice"),
        ("depth: deep", "invalid int value"),
        ("depth: 0", "depth must be"),
        ("rates: maybe", "true or false"),
        ("depth: [1, 2]", "one value"),
        ("- depth", "must hold lines"),
        ("depth: [", "not valid YAML"),
    ],
)
def test_a_bad_configuration_file_is_named_with_the_cause(cli, arrays, tmp_path, text, cause):
    (tmp_path / "options.yaml").write_text(text)
    result = cli(
        "train", arrays, "--out", tmp_path / "m.json", "--config", tmp_path / "options.yaml"
    )
    assert result.status == 2
    assert "options.yaml" in result.err
    assert cause in result.err


def test_mistakes_exit_with_status_2_and_name_the_file(cli, arrays, model, tmp_path):
    np.savez(tmp_path / "one_class.npz", data=np.ones((4, 1, 3)), labels=[1] * 4)
    before = arrays.read_bytes()
    for arguments, words in [
        (("explain", tmp_path / "none.json"), "none.json: cannot be read"),
        (("evaluate", arrays, model), "dips.npz: "),
        (
            ("train", tmp_path / "one_class.npz", "--out", model),
            "one_class.npz: there is one class",
        ),
        (("train", arrays, "--out", arrays), "dips.npz: is an input"),
        (("evaluate", model, arrays, "--report", model), "model.json: is an input"),
        (("cross-validate", arrays, "--folds", 40), "dips.npz: too few episodes"),
        (("train", arrays, "--out", "m" * 300, "--method", "offline"), "cannot be written"),
        (("train", arrays, "--out", model, "--false-alarms", 1, "--miss-cost", 9), "sets the thr"),
        (("cross-validate", arrays, "--folds", 1), "needs 2 folds or more"),
        (("evaluate", model, arrays, "--deadline", -1), "deadline must be"),
        (("evaluate", model, arrays, "--miss-cost", 0), "cost of a miss"),
    ]:
        result = cli(*arguments)
        assert (result.status, result.out) == (2, "")
        assert words in result.err
    assert arrays.read_bytes() == before
    assert load_model(model).primitives
