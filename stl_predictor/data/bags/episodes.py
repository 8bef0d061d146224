"""Cuts a bag's samples into episodes, and gives each its label and ground truth."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.bags.recording import Recording
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import LabelRow
from stl_predictor.data.samples import Samples
from stl_predictor.data.stepping import Piece, Timing, cut, describe_drops, piece_names
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND

_ALWAYS = 2**63 - 1


def bag_episodes(
    recording: Recording, name: str, rows: Sequence[LabelRow], timing: Timing
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings. `rows` are the label table's for this bag."""
    episodes: list[Episode] = []
    dropped: Counter[str] = Counter()
    warnings = []
    for row in [*rows] if rows else [None]:
        tracks = {topic: _within(t, row, recording.start) for topic, t in recording.tracks.items()}
        pieces, drops = cut(tracks, recording.channels, timing, str(recording.path))
        if not pieces:
            raise DataError(_why_no_steps(recording, tracks, row))
        dropped += drops
        found = list(_with_ground_truth(pieces, recording, timing.period))
        if row is not None:
            found = [
                _relabel(episode, piece.received - recording.start, row, timing.period, len(found))
                for episode, piece in zip(found, pieces, strict=True)
            ]
        episodes += found
    if len(episodes) > max(len(rows), 1):
        warnings.append(f"breaks in its input cut it into {len(episodes)} episodes")
    names, group = piece_names(name, len(episodes)), name if len(episodes) > 1 else ""
    named = [replace(e, name=n, group=group) for e, n in zip(episodes, names, strict=True)]
    return named, describe_drops(dropped) + warnings


def _within(track: Samples, row: LabelRow | None, origin: int) -> Samples:
    if row is None or row.window is None:
        return track
    times = track.received - origin
    return track.select((times >= row.window[0]) & (times <= row.window[1]))


def _why_no_steps(recording: Recording, tracks: dict[str, Samples], row: LabelRow | None) -> str:
    if row is not None and row.window is not None:
        duration = (recording.end - recording.start) / SECOND
        return f"{row.where}: {recording.path} has no step in that time; it lasts {duration:g} s"
    spans = []
    for topic, track in tracks.items():
        stamps = track.stamps[np.isfinite(track.values).all(axis=1)] / SECOND
        if not len(stamps):
            reasons = "".join(f"; {warning}" for warning in recording.warnings)
            return f"{recording.path}: {topic} has no sample with finite values{reasons}"
        spans.append(f"{topic} from {stamps.min():.3f} to {stamps.max():.3f} s")
    return f"{recording.path}: its topics never run at the same time: {', '.join(spans)}"


def _with_ground_truth(
    pieces: Sequence[Piece], recording: Recording, period: int
) -> Iterator[Episode]:
    for piece, span in zip(pieces, _spans(pieces, period), strict=True):
        stamps = piece.start + period * np.arange(piece.values.shape[1])
        stale = piece.stale if piece.stale.any() else None
        episode = Episode("", piece.values, start=piece.start, stale=stale)
        if recording.truth is not None:
            own = _during(recording.truth, *span)
            label = 1 if (own.values > 0).any() else -1
            episode = replace(episode, label=label, truth=_held(own, stamps, 0.0) > 0)
        if recording.time_to_crosswalk is not None:
            own = _during(recording.time_to_crosswalk, *span)
            episode = replace(episode, time_to_crosswalk=_held(own, stamps, np.inf))
        yield episode


def _spans(pieces: Sequence[Piece], period: int) -> Iterator[tuple[int, int]]:
    """Each piece's share of the receipt time: its steps, and half a step on either side."""
    edges = [-_ALWAYS]
    for before, after in pairwise(pieces):
        last = before.received + (before.values.shape[1] - 1) * period
        margin = min(period, after.received - last) // 2
        edges += [last + margin, after.received - margin]
    edges.append(_ALWAYS)
    return zip(edges[::2], edges[1::2], strict=True)


def _during(track: Samples, first: int, end: int) -> Samples:
    inside = (track.received >= first) & (track.received < end)
    if inside.any():
        return track.select(inside)
    # A topic that is published only on change still holds its last value.
    last = track.select(np.flatnonzero(track.received < first)[-1:])
    return last._replace(stamps=np.full_like(last.stamps, -_ALWAYS))


def _held(track: Samples, stamps: NDArray[np.int64], before: float) -> NDArray[np.float64]:
    order = np.argsort(track.stamps, kind="stable")
    values = np.concatenate([[before], track.values[order, 0]])
    return values[np.searchsorted(track.stamps[order], stamps, side="right")]


def _relabel(episode: Episode, first: int, row: LabelRow, period: int, pieces: int) -> Episode:
    """`first` is the time of the episode's first step from the bag's start."""
    if row.crossing is None:
        truth = episode.truth
        if truth is not None and episode.label != row.label:  # The table overrules the topic.
            truth = None if row.label > 0 else np.zeros_like(truth)
        return replace(episode, label=row.label, truth=truth)
    times = first + period * np.arange(episode.steps)
    truth = (times >= row.crossing[0]) & (times <= row.crossing[1])
    label = row.label if pieces == 1 or truth.any() else -1
    return replace(episode, label=label, truth=truth)
