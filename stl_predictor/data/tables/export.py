"""Writes a data set as a table of steps."""

import csv
import io
from pathlib import Path

from stl_predictor.data.dataset import Dataset
from stl_predictor.data.tables.roles import RESERVED
from stl_predictor.errors import DataError
from stl_predictor.files import csv_text, write_text
from stl_predictor.sheets.sheet import column_key
from stl_predictor.signals.channels import CROSSING_TOPIC
from stl_predictor.signals.stamps import SECOND

TRUTH = f"{CROSSING_TOPIC}/data"
"""The title that other exports of a bag give the ground truth."""


def write_table(dataset: Dataset, path: Path) -> None:
    """Writes the steps so that `read_table` gives the very same numbers."""
    for channel in dataset.channels:
        if column_key(channel.name) in RESERVED:
            raise DataError(f"{path}: a table cannot hold a channel called '{channel.name}'")
    episodes, text = dataset.episodes, io.StringIO()
    has_column = {
        "group": any(episode.group for episode in episodes),
        "stale": any(episode.stale is not None for episode in episodes),
        TRUTH: any(episode.truth is not None for episode in episodes),
    }
    extras = [title for title in has_column if has_column[title]]
    writer = csv.writer(text, lineterminator="\n")
    names = [csv_text(channel.name) for channel in dataset.channels]
    writer.writerow(["episode", "time", "label", *names, *extras])
    for episode in episodes:
        for step, values in enumerate(episode.values.T.tolist()):
            time = _seconds(episode.start + step * dataset.period)
            cells = {
                "group": csv_text(episode.group),
                "stale": int(episode.stale is not None and episode.stale[step]),
                TRUTH: "" if episode.truth is None else int(episode.truth[step]),
            }
            name, label = csv_text(episode.name), episode.label or ""
            writer.writerow([name, time, label, *values, *(cells[title] for title in extras)])
    write_text(path, text.getvalue())


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{part:09}".rstrip("0").rstrip(".")
