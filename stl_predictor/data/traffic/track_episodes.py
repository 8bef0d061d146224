"""A recording of traffic to episodes: one for each time that a vehicle followed a lead."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.dataset import Episode, Overhead
from stl_predictor.data.samples import Samples
from stl_predictor.data.stepping import Timing, cut, piece_names
from stl_predictor.data.traffic.following import Following
from stl_predictor.data.traffic.pedestrians import pedestrians_during
from stl_predictor.data.traffic.track_recording import TrackRecording
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import MAP_CHANNELS

_SAMPLE_NUMBER = (Channel("sample"),)


class _Steps(NamedTuple):
    stamps: NDArray[np.int64]
    rows: Following
    stale: NDArray[np.bool_]


def track_episodes(
    recording: TrackRecording,
    name: str,
    channels: Sequence[Channel],
    timing: Timing,
    labelled: bool,
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes, which are one group, and the warnings.

    Where labels are needed, a recording whose pedestrians are unknown gives no episodes: calling
    it clear would teach that its stops had no cause.
    """
    warnings = list(recording.warnings)
    if recording.truth is None and labelled:
        return [], [
            *warnings,
            "left out: with no pedestrian_tracks file beside it, it has no labels",
        ]
    vehicles = recording.traffic.vehicles
    if not recording.followings:
        return [], [*warnings, "left out: no vehicle that moves in it has a lead"]
    by_pair: dict[str, list[_Steps]] = defaultdict(list)
    for following in recording.followings:
        ids = vehicles.ids[[following.ego[0], following.lead[0]]]
        ego, lead = (recording.names[number] for number in ids)
        by_pair[f"{name}/{ego}_behind_{lead}"] += _pieces(recording, following, timing)
    episodes = [
        _episode(recording, channels, steps, piece_name, group=name)
        for pair, pieces in by_pair.items()
        for steps, piece_name in zip(pieces, piece_names(pair, len(pieces)), strict=True)
    ]
    return episodes, warnings


def _pieces(recording: TrackRecording, following: Following, timing: Timing) -> Iterator[_Steps]:
    """Steps the samples' numbers, which then pick every column at once."""
    stamps = recording.traffic.vehicles.stamps[following.ego]
    numbers = Samples(stamps, stamps, np.arange(len(stamps), dtype=np.float64)[:, None])
    pieces, _ = cut({"": numbers}, _SAMPLE_NUMBER, timing, str(recording.path))
    for piece in pieces:
        held = piece.values[0].astype(np.intp)
        rows = Following(following.ego[held], following.lead[held])
        yield _Steps(piece.start + timing.period * np.arange(len(held)), rows, piece.stale)


def _episode(
    recording: TrackRecording, channels: Sequence[Channel], steps: _Steps, name: str, group: str
) -> Episode:
    vehicles, (ego, lead) = recording.traffic.vehicles, steps.rows
    columns = {key: values[lead] for key, values in recording.context.items()}
    if any(channel.name not in columns for channel in channels):
        names = (channel.name for channel in DEFAULT_CHANNELS)
        columns.update(zip(names, recording.traffic.relative(steps.rows), strict=True))
    if lacking := [channel.name for channel in channels if channel.name not in columns]:
        raise DataError(f"{recording.path}: has no channel '{lacking[0]}', as the other data has")
    truth = None if recording.truth is None else recording.truth[lead]
    stale = steps.stale
    if any(channel in MAP_CHANNELS for channel in channels):
        stale = stale | recording.is_off_map[lead]
    pedestrians = pedestrians_during(recording.pedestrians, steps.stamps)
    return Episode(
        name,
        np.array([columns[channel.name] for channel in channels]),
        label=0 if truth is None else 1 if truth.any() else -1,
        group=group,
        start=int(steps.stamps[0]),
        stale=stale if stale.any() else None,
        truth=truth,
        lead=str(vehicles.ids[lead[0]]),
        overhead=Overhead(
            vehicles.poses(ego), vehicles.poses(lead), pedestrians, recording.road_map
        ),
    )
