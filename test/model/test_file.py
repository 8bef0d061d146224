import json
import math
import random
from pathlib import Path

import pytest

from models import SHAPES, random_model, random_values
from stl_predictor.errors import ModelError
from stl_predictor.model import Predictor, Thresholds, load_model, save_model
from stl_predictor.model.words.description import describe
from stl_predictor.model.words.exports import rtamt_text, weighted_stl

RELEASED = Path(__file__).parent / "released"


@pytest.fixture
def path(tmp_path):
    save_model(random_model("staged", 1), tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize("method", SHAPES)
def test_a_model_round_trips(method, path, caplog):
    save_model(random_model(method, 2), path)
    assert load_model(path) == random_model(method, 2)
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_model_saved_by_a_windows_editor_is_the_same(encoding, path):
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_model(path) == random_model("staged", 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 7, "new": 1', "format version 7.*up to version 3"),
        ('"format": "stl', '"format": "other', "is not a model"),
        ('"inner"', '"innr"', "innr' is no known key"),
        ('"prior": 0.5', '"prior": NaN', "prior must be a number"),
        ('"prior": 0.5', '"prior": 0.5, "prior": 0.1', "given twice"),
        ('"steps": 12', '"steps": 3', r"stages\[1\].* from 0 to 2"),
        ('"steps": 12', '"steps": 1000000000000', "steps must be"),
        ('"name": "rear gap"', '"name": "other"', "channel must be one of"),
        ('"method": "staged"', '"method": "sliding"', "one stage"),
        ('"name": "x_rate"', '"name": "x"', "two channels have the same name"),
        ('"start": 11,\n      "slope"', '"start": 1, "slope"', "must start after the one before"),
        ('"topic": ""', '"topic": "/pose"', "needs a message_type and a field path"),
        ('"channels": [', '"channels": [], "old": [', "channels is empty"),
        ("{", "[" * 100_000, "nests too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_model_is_refused_with_the_file_and_the_cause(old, new, cause, path):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(ModelError, match=f"model.json: .*{cause}"):
        load_model(path)


def test_an_edit_to_the_formula_alone_is_not_silently_ignored(path, caplog):
    path.write_text(path.read_text().replace('"formula": "', '"formula": "!', 1))
    load_model(path)
    assert "stages[0].trees[0].formula differs from its tree" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"scale": ', '"scale": -', r"formula.rules\[0\].conditions\[0\].scale must be a number"),
        ('"comparison": "<"', '"comparison": "<="', "comparison must be one of <, >"),
        ('"floor": -4.0', '"floor": -4e9', "formula.floor must be a number"),
        ('"operator": "H"', '"operator": "G"', "operator must be one of H, O"),
        ('"version": 3', '"version": 2', "stages is missing"),
    ],
)
def test_a_bad_formula_is_refused_with_the_file_and_the_cause(old, new, cause, path):
    text = (RELEASED / "version3_sliding.json").read_text()
    path.write_text(text.replace(old, new, 1))
    with pytest.raises(ModelError, match=f"model.json: .*{cause}"):
        load_model(path)


def test_an_edit_to_the_alarms_text_alone_is_not_silently_ignored(path, caplog):
    text = (RELEASED / "version3_sliding.json").read_text()
    path.write_text(text.replace('"alarm": "', '"alarm": "!'))
    load_model(path)
    assert "formula.alarm differs from its rules and thresholds" in caplog.text


@pytest.mark.parametrize("shape", ["previews", "rules", "formula", "sliding formula"])
def test_a_fuzzed_model_is_refused_or_runs(path, shape):
    save_model(random_model(shape, 1), path)
    rng, original, outcomes = random.Random(0), path.read_text(), set()
    junk = [None, True, -1, 0, 3, 0.5, 1e308, 10**400, float("inf"), "", "x", "\ud800", [], [1], {}]

    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    for _ in range(150):
        document = json.loads(original)
        everywhere = list(places(document))
        node, key = rng.choice(everywhere[: rng.choice([45, None])])
        node[key] = rng.choice(junk)
        if rng.random() < 0.2:
            del node[key]
        path.write_text(json.dumps(document)[: rng.choice([None] * 9 + [rng.randrange(999)])])
        try:
            model = load_model(path)
        except ModelError:
            outcomes.add("refused")
            continue
        outcomes.add("ran")
        assert all(text_of(model).encode() for text_of in (describe, rtamt_text, weighted_stl))
        predictor = Predictor(model)
        assert all(predictor.update(row).explanation.encode() for row in random_values(0, 13).T)
    assert outcomes == {"refused", "ran"}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.name)
def test_a_released_model_opens_and_answers_as_it_did(path):
    answers = "".join(each.read_text() for each in RELEASED.glob("answers*.txt"))
    lines = (line.split(" ", 1) for line in answers.splitlines())
    rows = [json.loads(row) for name, row in lines if name == path.name]
    predictor = Predictor(load_model(path))
    assert rows
    for *values, label, probability in rows:
        said = predictor.update(values)
        expected = math.nan if probability is None else probability
        assert said.probability == pytest.approx(expected, nan_ok=True)
        is_withheld = (label, said.label) == (-1, 0) and "recent input" in said.reason
        assert said.label == label or (is_withheld and path.name.startswith("version1"))


def test_a_released_sliding_model_keeps_its_alarms_but_is_clear_only_below_even_odds(path):
    document = json.loads((RELEASED / "version1_sliding.json").read_text())
    path.write_text(json.dumps(document | {"thresholds": {"crossing": 0.98, "clear": 0.92}}))
    assert load_model(path).thresholds == Thresholds(0.98, 0.5, release=0.92)
    save_model(load_model(path), path)
    assert load_model(path).thresholds == Thresholds(0.98, 0.5, release=0.92)
