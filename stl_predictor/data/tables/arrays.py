"""Arrays in .npz and .mat files."""

import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import parse_labels
from stl_predictor.data.samples import LATEST_SECOND, common_interval, typical_interval
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.data.tables.times import guess_unit
from stl_predictor.errors import DataError
from stl_predictor.files import named_failures
from stl_predictor.sheets.numbers import NANOSECONDS
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import MAX_STEPS

_KEYS = ("data", "labels", "t", "channels", "groups")


def read_arrays(path: Path) -> SeriesFile:
    with named_failures(path):
        arrays = _load_mat(path) if path.suffix.lower() == ".mat" else _load_npz(path)
    data = _data(path, arrays)
    count, width, samples = data.shape
    names = _texts(path, arrays, "channels", width) or [f"s{row}" for row in range(width)]
    for name, uses in Counter(names).items():
        if uses > 1 or not name:
            raise DataError(f"{path}: each of 'channels' needs a name of its own, unlike '{name}'")
    groups = _texts(path, arrays, "groups", count) or [""] * count
    texts = _texts(path, arrays, "labels", count) or [""] * count
    labels = parse_labels(
        path, texts, lambda i, why: DataError(f"{path}: the label '{texts[i]}' {why}")
    )
    # Episodes of different lengths are padded with NaN.
    lengths = samples - np.argmin(np.isnan(data[..., ::-1]).all(axis=1), axis=1)
    times, warnings = _times(path, arrays["t"], lengths, samples) if "t" in arrays else (None, [])
    if width > samples and "channels" not in arrays:
        warnings.append(
            f"'data' is read as {count} episodes of {width} channels and {samples} samples; if its "
            "axes are in the order [episodes, samples, channels], save data.transpose(0, 2, 1)"
        )
    series = []
    for index, length in enumerate(lengths.tolist()):
        stamps = None if times is None else times[index % len(times), :length]
        start = 0 if stamps is None else int(stamps[0])
        episode = Episode(str(index), data[index, :, :length], labels[index], groups[index], start)
        series.append(Series(episode, stamps))
    interval = None if times is None else common_interval([typical_interval(t) for t in times])
    return SeriesFile(path, tuple(names), series, interval, warnings, "channels" in arrays)


def _load_npz(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError("it is no .npz archive")
        file.seek(0)
        archive = np.load(file, allow_pickle=False)
        arrays = dict.fromkeys(archive.files)
        for key in arrays.keys() & set(_KEYS):
            try:
                arrays[key] = archive[key]
            except ValueError as cause:
                raise ValueError(f"'{key}' must hold plain numbers or text ({cause})") from cause
    return arrays


def _load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat  # It is slow to import, and most runs need none of it.

    try:
        return {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    except NotImplementedError as cause:
        raise ValueError("it is in MATLAB's format 7.3; save it with -v7") from cause


def _data(path: Path, arrays: dict[str, Any]) -> Floats:
    if "data" not in arrays:
        raise DataError(f"{path}: has no array 'data'; it holds: {', '.join(arrays) or 'nothing'}")
    data = np.asarray(arrays["data"])
    if data.dtype.kind not in "biuf":
        raise DataError(f"{path}: 'data' must hold real numbers, not {data.dtype}")
    if data.ndim != 3 or not data.size:
        raise DataError(f"{path}: 'data' must be [episodes, channels, samples], not {data.shape}")
    if data.shape[2] > MAX_STEPS:
        raise DataError(f"{path}: has more than the limit of {MAX_STEPS:,} steps an episode")
    return np.ascontiguousarray(data, dtype=np.float64)


def _texts(path: Path, arrays: dict[str, Any], key: str, count: int) -> list[str]:
    if key not in arrays:
        return []
    entries = np.asarray(arrays[key])
    if entries.size != count or entries.squeeze().ndim > 1:
        raise DataError(
            f"{path}: '{key}' has the shape {entries.shape}, but 'data', as [episodes, channels, "
            f"samples] = {arrays['data'].shape}, calls for {count} entries"
        )
    return [_text(entry) for entry in entries.ravel().tolist()]


def _text(entry: Any) -> str:
    if isinstance(entry, np.ndarray):  # A cell of MATLAB's.
        return "".join(map(_text, entry.ravel().tolist()))
    return (entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry)).strip()


def _times(path: Path, stored: Any, lengths: Indices, samples: int) -> tuple[Indices, list[str]]:
    """In nanoseconds: one row for all episodes, or a row each. Also returns the warnings."""
    times = np.asarray(stored)
    if times.dtype.kind not in "iufmM" or (
        times.size != samples and times.shape != (len(lengths), samples)
    ):
        raise DataError(
            f"{path}: 't' must give the {samples} samples' times in seconds, "
            f"but it is {times.dtype} of the shape {times.shape}"
        )
    if times.dtype == np.float32:  # Its decimals were meant, and not its error of rounding.
        times = times.astype(str).astype(np.float64)
    times = times.reshape(-1, samples)
    used = np.arange(samples) < (lengths if len(times) > 1 else lengths.max(keepdims=True))[:, None]
    warnings: list[str] = []
    if times.dtype.kind in "mM":
        times, unit = times.astype(f"{times.dtype.kind}8[ns]").astype(np.int64), "ns"
    else:
        unit, warnings = guess_unit(times[used].astype(np.float64))
    times, scale = np.where(used, times, 0), NANOSECONDS[unit]
    if not (np.abs(times.astype(np.float64)) < LATEST_SECOND * SECOND / scale).all():
        raise DataError(f"{path}: 't' holds a value that is no time in seconds")
    if times.dtype.kind == "f":
        stamps = np.round(times.astype(np.float64) * scale).astype(np.int64)
    else:  # A float would round nanoseconds since 1970.
        stamps = times.astype(np.int64) * scale
    if ((np.diff(stamps) <= 0) & used[..., 1:]).any():
        raise DataError(f"{path}: 't' must rise from each sample to the next")
    return np.maximum.accumulate(np.where(used, stamps, stamps[:, :1]), axis=1), warnings
