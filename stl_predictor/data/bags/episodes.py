"""Cuts a bag's samples into episodes, and gives each its label and ground truth."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.data.bags.recording import Recording
from stl_predictor.data.bags.timeline import Timeline, densest
from stl_predictor.data.dataset import Episode
from stl_predictor.data.ground_truth import with_lapses
from stl_predictor.data.labels import LabelRow
from stl_predictor.data.samples import Samples
from stl_predictor.data.stepping import Piece, cut, describe_drops, named_pieces
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing


def bag_episodes(
    recording: Recording, name: str, rows: Sequence[LabelRow], timing: Timing, uses_labels: bool
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings. `rows` are the label table's for this bag."""
    dropped: Counter[str] = Counter()
    parts, faults = [], 0
    for row in rows or (None,):
        tracks = recording.tracks
        if row and (window := row.window):
            tracks = {
                feed: track.select(window.covers(track.received - recording.start))
                for feed, track in tracks.items()
            }
        pieces, drops = cut(tracks, recording.channels, timing, str(recording.path))
        if not pieces:
            raise DataError(_why_no_steps(recording, row))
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
    return named_pieces(episodes, name, recording.group), warnings


def _unexplained_breaks(pieces: Sequence[Piece], tracks: Iterable[Samples]) -> int:
    """A lead that is lost or replaced is part of driving. Any other break is a fault."""
    if len(pieces) == 1:
        return 0
    losses = np.sort(np.concatenate([t.received[(t.values == np.inf).all(axis=1)] for t in tracks]))
    starts = [piece.received for piece in pieces]
    since = np.searchsorted(losses, starts[:-1])
    until = np.searchsorted(losses, starts[1:], "right")
    return int((since == until).sum())


def _why_no_steps(recording: Recording, row: LabelRow | None) -> str:
    if row is not None and row.window is not None:
        duration = (recording.end - recording.start) / SECOND
        return f"{row.where}: {recording.path} has no step in that time; it lasts {duration:g} s"
    reasons = "".join(f"; {warning}" for warning in recording.warnings)
    spans = []
    for feed, track in recording.tracks.items():
        stamps = track.stamps[np.isfinite(track.values).all(axis=1)] / SECOND
        if not len(stamps):
            return f"{recording.path}: {feed} has no sample with finite values{reasons}"
        spans.append(f"{feed} from {stamps.min():.3f} to {stamps.max():.3f} s")
    return f"{recording.path}: its topics never run at the same time: {', '.join(spans)}{reasons}"


class _Labeller:
    """Makes episodes of a bag's pieces. A label table wins over the ground-truth topic."""

    def __init__(self, recording: Recording, timing: Timing) -> None:
        self._recording, self._period = recording, timing.period
        gap, track = timing.gap, densest(recording.tracks.values())
        self._timeline = timeline = Timeline(recording.clock or track, gap)
        self._truth, self._time_to_crosswalk, self._off_map = (
            None if samples is None else timeline.held(samples)
            for samples in (recording.truth, recording.time_to_crosswalk, recording.off_map)
        )
        self._outlives_truth = self._ends_false = False
        if self._truth is not None:
            (end,) = timeline.of_stamps(track.stamps[-1:], track.received[-1:])
            self._ends_false = self._truth.falls_silent_while_false(end, gap)
            self._truth, self._lapses = with_lapses(self._truth, gap)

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
            # Up to the sample that would have been the next step's.
            end = times[-1] + self._period - min(self._timeline.interval, self._period) // 2
            episode = self._truth.labelled(episode, times, end)
            self._outlives_truth |= any((self._lapses > times[0]) & (self._lapses < times[-1]))
        if row is None:
            return episode
        since_start = self._timeline.receipts_of(times) - self._recording.start
        return row.labelled(episode, since_start, pieces)

    def warnings(self, episodes: Sequence[Episode]) -> list[str]:
        if self._recording.hindsight:
            return [self._recording.hindsight]
        if self._truth is None:
            return []
        missed = (self._truth.values > 0).any() and all(e.label < 0 for e in episodes)
        faults = {
            "flickers, as if two publishers disagreed": self._truth.flickers,
            "falls silent while true, and is false from then on": self._outlives_truth,
            "falls silent while false, so the rest is clear": self._ends_false,
            "is true only while there is no input, so it is clear": missed,
        }
        return [f"its ground truth {fault}" for fault, shows in faults.items() if shows]
