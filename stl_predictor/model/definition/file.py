"""The model file: versioned JSON, described in docs/model_format.md."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from stl_predictor.errors import ModelError, StlPredictorError
from stl_predictor.files import read_text, write_text
from stl_predictor.logic import Or
from stl_predictor.logic.formulas import join
from stl_predictor.model.definition.fields import Fields
from stl_predictor.model.definition.model import METHODS, Model
from stl_predictor.model.definition.vote_format import VoteReader, formula_document, stage_document
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES
from stl_predictor.model.older.formats import from_version_1, read_rules, rules_document
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.signals import Channel
from stl_predictor.signals.field_paths import FIELD_PATH
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.steps import MAX_STEPS

FORMAT = "stl_predictor model"
VERSION = 3
MAX_BYTES = 20_000_000
MAX_PERIOD = 10**18
PRETRAINED = ("sumo",)
"""The names of the models that ship with the package."""

_CLASSES = {"positive": NAMES[CROSSING], "negative": NAMES[CLEAR]}


def save_model(model: Model, path: str | Path) -> None:
    document = {
        "format": FORMAT,
        # The oldest version that can hold the model, so that older releases open what they can.
        "version": VERSION if model.formula else 2,
        "method": model.method,
        "classes": _CLASSES,
        "period_ns": model.period,
        "steps": model.steps,
        "whole_signals": model.whole_signals,
        "channels": [asdict(channel) for channel in model.channels],
        "rates": [{**asdict(r), "channel": model.channels[r.channel].name} for r in model.rates],
        "thresholds": {k: v for k, v in asdict(model.thresholds).items() if v is not None},
        "prior": model.prior,
        "training": model.training,
    }
    if model.formula:
        document["formula"] = formula_document(model.formula, join(Or, *model.formulas))
    elif model.rules:
        document |= rules_document(model.rules)
    else:
        document["stages"] = [stage_document(stage) for stage in model.stages]
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    if len(text.encode()) > MAX_BYTES:
        raise ModelError(
            f"{path}: the model is over {MAX_BYTES:,} bytes; use fewer or smaller trees"
        )
    write_text(Path(path), text)


def load_model(path: str | Path) -> Model:
    """Reads and validates a model file. Raises ModelError, with the file and the cause.

    The name of a pretrained model stands for that model, unless a file has the name.
    """
    if str(path) in PRETRAINED and not Path(path).is_file():
        path = Path(__file__).parents[1] / "pretrained" / f"{path}.json"
    text = read_text(Path(path), ModelError, MAX_BYTES)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ModelError(f"{path}: is not a model: it nests too deeply") from None
    except ValueError as cause:
        raise ModelError(f"{path}: is not a model: it is not valid JSON: {cause}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelError(f'{path}: is not a model: it lacks "format": "{FORMAT}"')
    try:
        return _model(Fields(document), path)
    except StlPredictorError as cause:
        raise ModelError(f"{path}: {cause}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key!r} is given twice")
        document[key] = value
    return document


def _model(fields: Fields, path: str | Path) -> Model:
    fields.text("format")
    if (version := fields.whole("version", 1, math.inf)) > VERSION:
        raise ModelError(
            f"has format version {version}, but this stl_predictor reads up to version {VERSION}; "
            "upgrade the package"
        )
    if fields.raw("classes") != _CLASSES:
        raise ModelError(f"classes must be {json.dumps(_CLASSES)}")
    channels = tuple(_channel(channel) for channel in fields.each("channels", least=1))
    names = [channel.name for channel in channels]
    rates = tuple(_rate(rate, names) for rate in fields.each("rates"))
    names += [rate.name for rate in rates]
    if len(set(names)) < len(names):
        raise ModelError("two channels have the same name")
    model = Model(
        method=fields.choice("method", METHODS),
        channels=channels,
        period=fields.whole("period_ns", 1, MAX_PERIOD),
        steps=fields.whole("steps", 1, MAX_STEPS),
        rates=rates,
        thresholds=_thresholds(fields.child("thresholds")),
        prior=fields.number("prior", 0, 1),
        training=fields.mapping("training"),
        whole_signals=version > 1 and fields.flag("whole_signals"),
    )
    if model.whole_signals and (model.sliding or any(channel.topic for channel in channels)):
        raise ModelError("whole_signals is only for an episodic model that has no topics")
    reader = VoteReader(model, path)
    if version > 2 and "formula" in fields:
        entry = fields.child("formula")
        model = replace(model, formula=reader.formula(entry))
        reader.compare(entry, "alarm", "rules and thresholds", join(Or, *model.formulas))
    elif "rules" in fields:
        model = replace(model, rules=read_rules(fields, reader))
    else:
        model = replace(model, stages=reader.stages(fields))
    fields.refuse_unread()
    return from_version_1(model) if version == 1 else model


def _thresholds(fields: Fields) -> Thresholds:
    release = fields.number("release", 0, 1) if "release" in fields else None
    return Thresholds(fields.number("crossing", 0, 1), fields.number("clear", 0, 1), release)


def _channel(fields: Fields) -> Channel:
    keys = ("name", "unit", "topic", "message_type", "field", "frame")
    channel = Channel(*map(fields.text, keys))
    if channel.topic and not (channel.message_type and FIELD_PATH.fullmatch(channel.field)):
        raise ModelError(f"{fields.place} has a topic, so it needs a message_type and a field path")
    return channel


def _rate(fields: Fields, channels: list[str]) -> Rate:
    channel = channels.index(fields.choice("channel", channels))
    span = fields.whole("span", 1, MAX_STEPS)
    return Rate(fields.text("name"), channel, span, fields.flag("relative"))
