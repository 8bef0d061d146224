"""Trains `sliding` with a checkout of another release, whose model file this one can read.

The other release runs this file as a script, so it imports only what every release has.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np

from stl_predictor.data import Dataset, Episode
from stl_predictor.learning import Options, train
from stl_predictor.model import Model, load_model, save_model
from stl_predictor.signals import Channel

ARRAYS = ("values", "truth", "stale")


def train_with(checkout: Path, dataset: Dataset, false_alarms: float) -> tuple[Model, float]:
    """The model, and the CPU seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        _save(dataset, Path(folder))
        seconds = subprocess.check_output(
            [sys.executable, __file__, folder, str(false_alarms)],
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        )
        return load_model(Path(folder, "model.json")), float(seconds)


def _save(dataset: Dataset, folder: Path) -> None:
    outline = {
        "channels": [asdict(channel) for channel in dataset.channels],
        "period": dataset.period,
        "episodes": [(e.name, int(e.label), e.group) for e in dataset.episodes],
    }
    (folder / "outline.json").write_text(json.dumps(outline))
    for number, episode in enumerate(dataset.episodes):
        arrays = {name: getattr(episode, name) for name in ARRAYS}
        np.savez(folder / str(number), **{n: a for n, a in arrays.items() if a is not None})


def _load(folder: Path) -> Dataset:
    outline = json.loads((folder / "outline.json").read_text())
    episodes = (
        Episode(name, label=label, group=group, **np.load(folder / f"{number}.npz"))
        for number, (name, label, group) in enumerate(outline["episodes"])
    )
    channels = (Channel(**channel) for channel in outline["channels"])
    return Dataset(tuple(channels), outline["period"], tuple(episodes))


def main(folder: Path, false_alarms: float) -> None:
    logging.disable(logging.WARNING)
    dataset, options = _load(folder), Options(method="sliding", false_alarms=false_alarms)
    # Loads the compiled kernels, so that this is not timed.
    train(dataset.subset([int(np.argmax([e.truth.sum() for e in dataset.episodes]))]), options)
    began = time.process_time()
    model = train(dataset, options)
    print(time.process_time() - began)
    save_model(model, folder / "model.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
