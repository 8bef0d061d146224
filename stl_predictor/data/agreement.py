"""The channels that a mix of sources agrees on, and how each source differs from them."""

from collections.abc import Sequence
from dataclasses import replace

from stl_predictor.data.bags.recording import Recording
from stl_predictor.data.batch import Report
from stl_predictor.data.samples import describe_period
from stl_predictor.data.tables.series import SeriesFile
from stl_predictor.data.traffic.track_recording import TrackRecording
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import frames_differ
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, MAP_CHANNELS, OBJECT_LIST_CHANNELS
from stl_predictor.signals.steps import MUCH_SLOWER

Source = Recording | SeriesFile | TrackRecording


def shared_context(sources: Sequence[Source], report: Report) -> list[Channel]:
    """The context channels that every source has."""
    by_source = []
    for source in sources:
        names = {channel.name.casefold() for channel in source.channels}
        by_source.append([channel for channel in CONTEXT_CHANNELS if channel.name in names])
        if not by_source[-1]:
            raise DataError(f"{source.path}: has no context channel, such as lead_speed")
    anywhere = [c for c in CONTEXT_CHANNELS if any(c in own for own in by_source)]
    for source, own in zip(sources, by_source, strict=True):
        for need, channels in (("map", MAP_CHANNELS), ("object list", OBJECT_LIST_CHANNELS)):
            if lacking := [c.name for c in channels if c in anywhere and c not in own]:
                warning = f"has no {need}, so all the data goes without {', '.join(lacking)}"
                report.warn(source.path, [warning])
    shared = [c for c in anywhere if all(c in own for own in by_source)]
    if not shared:
        raise DataError(f"{sources[0].path}: none of its context channels is in all the data")
    if not any(channel in anywhere for channel in MAP_CHANNELS):
        report.warn(
            sources[0].path, ["no map was found, so no channel knows of crosswalks; see --map"]
        )
    return shared


def common_channels(sources: Sequence[Source], wanted: Sequence[Channel]) -> tuple[Channel, ...]:
    """Bags know the most about their channels, and tables the least. A frame asked for stays."""
    recording = next((source for source in sources if isinstance(source, Recording)), None)
    if recording is None:
        best = next((s for s in sources if isinstance(s, TrackRecording)), sources[0])
        known = {c.name: c for c in (*best.channels, *(c for c in wanted if c in CONTEXT_CHANNELS))}
        return tuple(known.get(c.name, Channel(c.name)) for c in wanted) or best.channels
    if not wanted:
        return recording.channels
    pairs = zip(recording.channels, wanted, strict=True)
    return tuple(replace(found, frame=asked.frame or found.frame) for found, asked in pairs)


def mismatches(
    recording: Recording | TrackRecording, channels: Sequence[Channel], period: int
) -> list[str]:
    warnings = []
    if isinstance(recording, Recording):
        warnings = [
            f"{found.topic} is in the frame '{found.frame}', not in '{expected.frame}'"
            for found, expected in zip(recording.channels, channels, strict=True)
            if frames_differ(found.frame, expected.frame)
        ]
    if recording.interval and recording.interval > MUCH_SLOWER * period:
        warnings.append(
            f"its samples are {describe_period(recording.interval)} apart, "
            f"so steps of {describe_period(period)} repeat them"
        )
    return list(dict.fromkeys(warnings))
