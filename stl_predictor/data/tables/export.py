"""Writes a data set as a table of steps."""

import csv
import io
from collections.abc import Callable
from pathlib import Path

from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.tables.columns import RESERVED
from stl_predictor.errors import DataError
from stl_predictor.files import csv_text, write_text
from stl_predictor.sheets.sheet import column_key
from stl_predictor.signals.channels import CROSSING_TOPIC
from stl_predictor.signals.stamps import SECOND

_TRUTH = f"{CROSSING_TOPIC}/data"
"""The title that other exports of a bag give the ground truth."""


def write_table(dataset: Dataset, path: Path) -> None:
    """Writes the steps so that `read_table` gives the very same numbers."""
    for channel in dataset.channels:
        if column_key(channel.name) in RESERVED:
            raise DataError(f"{path}: a table cannot hold a channel called '{channel.name}'")
    episodes, text = dataset.episodes, io.StringIO()
    extras: dict[str, Callable[[Episode, int], str | int]] = {}
    if any(episode.group for episode in episodes):
        extras["group"] = lambda episode, _: csv_text(episode.group)
    if any(episode.lead for episode in episodes):
        extras["lead_id"] = lambda episode, _: csv_text(episode.lead)
    if any(episode.stale is not None for episode in episodes):
        extras["stale"] = lambda e, step: 0 if e.stale is None else int(e.stale[step])
    if any(episode.truth is not None for episode in episodes):
        extras[_TRUTH] = lambda e, step: "" if e.truth is None else int(e.truth[step])
    writer = csv.writer(text, lineterminator="\n")
    names = [csv_text(channel.name) for channel in dataset.channels]
    writer.writerow(["episode", "time", "label", *names, *extras])
    for episode in episodes:
        for step, values in enumerate(episode.values.T.tolist()):
            time = _seconds(episode.start + step * dataset.period)
            cells = (cell(episode, step) for cell in extras.values())
            writer.writerow([csv_text(episode.name), time, episode.label or "", *values, *cells])
    write_text(path, text.getvalue())


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{part:09}".rstrip("0").rstrip(".")
