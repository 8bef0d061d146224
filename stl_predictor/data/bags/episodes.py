"""Cuts a bag's samples into episodes, and gives each its label and ground truth."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.data.bags.ground_truth import Held, hold_topic, with_lapses
from stl_predictor.data.bags.recording import Recording
from stl_predictor.data.bags.timeline import Timeline, Times, densest
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import LabelRow
from stl_predictor.data.samples import Samples
from stl_predictor.data.stepping import Piece, Timing, cut, describe_drops, piece_names
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Stepper


def bag_episodes(
    recording: Recording, name: str, rows: Sequence[LabelRow], timing: Timing, uses_labels: bool
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings. `rows` are the label table's for this bag."""
    dropped: Counter[str] = Counter()
    parts: list[tuple[LabelRow | None, list[Piece]]] = []
    faults = 0
    for row in [*rows] if rows else [None]:
        tracks = {feed: _within(t, row, recording.start) for feed, t in recording.tracks.items()}
        pieces, drops = cut(tracks, recording.channels, timing, str(recording.path))
        if not pieces:
            raise DataError(_why_no_steps(recording, tracks, row))
        dropped += drops
        faults += _unexplained_breaks(pieces, tracks.values())
        parts.append((row, pieces))
    labeller = _Labeller(recording, timing)
    episodes = [labeller.episode(p, row, len(pieces)) for row, pieces in parts for p in pieces]
    warnings = describe_drops(dropped)
    if uses_labels and not rows:
        warnings += labeller.warnings(episodes)
    if faults:
        warnings.append(f"breaks in its input cut it into {len(episodes)} episodes")
    names = piece_names(name, len(episodes))
    group = recording.group or (name if len(episodes) > 1 else "")
    return [replace(e, name=n, group=group) for e, n in zip(episodes, names, strict=True)], warnings


def _within(track: Samples, row: LabelRow | None, origin: int) -> Samples:
    if row is None or row.window is None:
        return track
    times = track.received - origin
    return track.select((times >= row.window[0]) & (times <= row.window[1]))


def _unexplained_breaks(pieces: Sequence[Piece], tracks: Iterable[Samples]) -> int:
    """A lead that is lost or replaced is part of driving. Any other break is a fault."""
    if len(pieces) == 1:
        return 0
    losses = np.sort(np.concatenate([t.received[(t.values == np.inf).all(axis=1)] for t in tracks]))
    starts = [piece.received for piece in pieces]
    since, until = (
        np.searchsorted(losses, starts[:-1]),
        np.searchsorted(losses, starts[1:], "right"),
    )
    return int((since == until).sum())


def _why_no_steps(recording: Recording, tracks: dict[str, Samples], row: LabelRow | None) -> str:
    if row is not None and row.window is not None:
        duration = (recording.end - recording.start) / SECOND
        return f"{row.where}: {recording.path} has no step in that time; it lasts {duration:g} s"
    reasons = "".join(f"; {warning}" for warning in recording.warnings)
    spans = []
    for feed, track in tracks.items():
        stamps = track.stamps[np.isfinite(track.values).all(axis=1)] / SECOND
        if not len(stamps):
            return f"{recording.path}: {feed} has no sample with finite values{reasons}"
        spans.append(f"{feed} from {stamps.min():.3f} to {stamps.max():.3f} s")
    return f"{recording.path}: its topics never run at the same time: {', '.join(spans)}{reasons}"


class _Labeller:
    """Makes episodes of a bag's pieces. A label table wins over the ground-truth topic."""

    def __init__(self, recording: Recording, timing: Timing) -> None:
        self._recording, self._period = recording, timing.period
        gap = Stepper(recording.channels, *timing).gap
        self._timeline = Timeline(recording.clock or densest(recording.tracks.values()), gap)
        self._truth: Held | None = None
        self._time_to_crosswalk: Held | None = None
        self._off_map: Held | None = None
        self._outlives_truth = self._ends_false = False
        if recording.truth is not None:
            held = hold_topic(recording.truth, self._timeline, gap)
            self._truth, self._lapses = with_lapses(held, gap)
            self._ends_false = held.falls_silent_while_false(self._end_of_input(), gap)
        if recording.time_to_crosswalk is not None:
            self._time_to_crosswalk = hold_topic(recording.time_to_crosswalk, self._timeline, gap)
        if recording.off_map is not None:
            self._off_map = hold_topic(recording.off_map, self._timeline, gap)

    def episode(self, piece: Piece, row: LabelRow | None, pieces: int) -> Episode:
        """`pieces` is how many the row's part of the bag was cut into."""
        stamps = piece.start + self._period * np.arange(piece.values.shape[1])
        times = self._timeline.of_stamps(stamps, piece.received)
        stale = piece.stale | (self._off_map is not None and self._off_map.at(times, 0.0) > 0)
        episode = Episode("", piece.values, start=piece.start, stale=stale if stale.any() else None)
        if (scene := self._recording.scene) is not None:
            episode = replace(episode, overhead=scene.overhead(stamps, self._recording.road_map))
        if self._time_to_crosswalk is not None:
            episode = replace(episode, time_to_crosswalk=self._time_to_crosswalk.at(times, np.inf))
        if self._truth is not None:
            episode = self._by_topic(episode, self._truth, times)
        return episode if row is None else self._by_row(episode, row, times, pieces)

    def warnings(self, episodes: Sequence[Episode]) -> list[str]:
        if self._recording.hindsight:
            return [self._recording.hindsight]
        if self._truth is None:
            return []
        warnings = []
        if self._truth.flickers:
            warnings.append("its ground truth flickers, as if two publishers disagreed")
        if self._outlives_truth:
            warnings.append("its ground truth falls silent while true, and is false from then on")
        if self._ends_false:
            warnings.append("its ground truth falls silent while false, so the rest is clear")
        missed = (self._truth.values > 0).any() and all(e.label < 0 for e in episodes)
        if missed:
            warnings.append("its ground truth is true only while there is no input, so it is clear")
        return warnings

    def _end_of_input(self) -> int:
        track = densest(self._recording.tracks.values())
        return int(self._timeline.of_stamps(track.stamps[-1:], track.received[-1:])[0])

    def _by_topic(self, episode: Episode, held: Held, times: Times) -> Episode:
        truth = held.at(times, 0.0) > 0
        # Up to the sample that would have been the next step's.
        end = times[-1] + self._period - min(self._timeline.interval, self._period) // 2
        label = 1 if truth.any() or held.is_ever_true(times[0], end) else -1
        self._outlives_truth |= bool(((self._lapses > times[0]) & (self._lapses < times[-1])).any())
        return replace(episode, label=label, truth=truth)

    def _by_row(self, episode: Episode, row: LabelRow, times: Times, pieces: int) -> Episode:
        if row.crossing is None:
            truth = episode.truth
            if truth is not None and episode.label != row.label:
                truth = None if row.label > 0 else np.zeros_like(truth)
            return replace(episode, label=row.label, truth=truth)
        since_start = self._timeline.receipts_of(times) - self._recording.start
        truth = (since_start >= row.crossing[0]) & (since_start <= row.crossing[1])
        label = row.label if pieces == 1 or truth.any() else -1
        return replace(episode, label=label, truth=truth)
