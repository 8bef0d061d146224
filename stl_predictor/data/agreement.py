"""The channels that a mix of sources agrees on, and how each source differs from them."""

from collections.abc import Sequence
from dataclasses import replace

from stl_predictor.data.bags.recording import Recording
from stl_predictor.data.batch import Report
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import describe_period
from stl_predictor.data.tables.series import SeriesFile
from stl_predictor.data.traffic.track_recording import TrackRecording
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.frame_names import frames_differ
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, MAP_CHANNELS, OBJECT_LIST_CHANNELS

Source = Recording | SeriesFile | TrackRecording

_SLIGHTLY_SLOWER, _MUCH_SLOWER = 1.05, 1.5


def shared_context(sources: Sequence[Source], report: Report) -> list[Channel]:
    """The context channels that every source has."""
    offers = []
    for source in sources:
        names = {channel.name.casefold() for channel in source.channels}
        offers.append([channel for channel in CONTEXT_CHANNELS if channel.name in names])
        if not offers[-1]:
            raise DataError(f"{source.path}: has no context channel, such as lead_speed")
    offered = [c for c in CONTEXT_CHANNELS if any(c in offer for offer in offers)]
    for source, offer in zip(sources, offers, strict=True):
        for need, channels in (("map", MAP_CHANNELS), ("object list", OBJECT_LIST_CHANNELS)):
            if lacking := [c.name for c in channels if c in offered and c not in offer]:
                warning = f"has no {need}, so all the data goes without {', '.join(lacking)}"
                report.warn(source.path, [warning])
    shared = [c for c in offered if all(c in offer for offer in offers)]
    if not shared:
        raise DataError(f"{sources[0].path}: none of its context channels is in all the data")
    if not any(channel in offered for channel in MAP_CHANNELS):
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


def mismatches(recording: Recording, channels: Sequence[Channel], period: int) -> list[str]:
    warnings = [
        f"{found.topic} is in the frame '{found.frame}', not in '{expected.frame}'"
        for found, expected in zip(recording.channels, channels, strict=True)
        if frames_differ(found.frame, expected.frame)
    ]
    return [*dict.fromkeys(warnings), *repeats(recording.interval, period)]


def repeats(interval: int | None, period: int) -> list[str]:
    """Warns of a recording that is much slower than the steps."""
    if not interval or interval <= _MUCH_SLOWER * period:
        return []
    return [
        f"its samples are {describe_period(interval)} apart, "
        f"so steps of {describe_period(period)} repeat them"
    ]


def check_interval(file: SeriesFile, period: int, options: ReadOptions) -> None:
    if not options.upsample and file.interval and file.interval > _SLIGHTLY_SLOWER * period:
        raise DataError(
            f"{file.path}: its period is {describe_period(file.interval)}, "
            f"which is too slow for the model's period of {describe_period(period)}"
        )


def unused_channels(
    file: SeriesFile, channels: Sequence[Channel], options: ReadOptions
) -> list[str]:
    unused = file.unused(channels)
    if options.channels or not file.named or not unused:
        return []
    return [f"channels that the other data lacks are left out: {', '.join(unused)}"]
