"""Writes a data set as a table of steps."""

import csv
import io
from pathlib import Path

from stl_predictor.data.dataset import Dataset
from stl_predictor.data.tables.roles import RESERVED
from stl_predictor.errors import DataError
from stl_predictor.files import csv_text, write_text
from stl_predictor.sheets.sheet import column_key
from stl_predictor.signals.stamps import SECOND


def write_table(dataset: Dataset, path: Path) -> None:
    """Writes the steps so that `read_table` gives the very same numbers."""
    for channel in dataset.channels:
        if column_key(channel.name) in RESERVED:
            raise DataError(f"{path}: a table cannot hold a channel called '{channel.name}'")
    grouped = any(episode.group for episode in dataset.episodes)
    any_stale = any(episode.stale is not None for episode in dataset.episodes)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [csv_text(channel.name) for channel in dataset.channels]
    writer.writerow(
        ["episode", "time", "label", *names] + ["group"] * grouped + ["stale"] * any_stale
    )
    for episode in dataset.episodes:
        name, group = csv_text(episode.name), [csv_text(episode.group)] * grouped
        for step, values in enumerate(episode.values.T.tolist()):
            time = _seconds(episode.start + step * dataset.period)
            stale = [int(episode.stale is not None and episode.stale[step])] * any_stale
            writer.writerow([name, time, episode.label or "", *values, *group, *stale])
    write_text(path, text.getvalue())


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{part:09}".rstrip("0").rstrip(".")
