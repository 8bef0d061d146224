"""Reads any mix of bags, tables and arrays into one data set."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stl_predictor.data.bags.episodes import bag_episodes
from stl_predictor.data.bags.recording import Recording, read_recording
from stl_predictor.data.batch import Report, each_source
from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.labels import LabelRow, read_label_table, rows_by_bag
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import common_interval, describe_period
from stl_predictor.data.sources import ARRAY_SUFFIXES, find_sources, is_bag, short_names
from stl_predictor.data.stepping import Timing
from stl_predictor.data.tables.arrays import read_arrays
from stl_predictor.data.tables.episodes import SeriesFile, series_episodes
from stl_predictor.data.tables.step_table import read_table
from stl_predictor.errors import DataError, OptionError
from stl_predictor.signals import Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, MAP_CHANNELS, OBJECT_LIST_CHANNELS
from stl_predictor.signals.stamps import SECOND

Source = Recording | SeriesFile

_SLIGHTLY_SLOWER, _MUCH_SLOWER = 1.05, 1.5


def read_dataset(
    paths: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    options: ReadOptions | None = None,
) -> Dataset:
    """Reads bags, folders of bags, tables and array files. DataError names one that is unusable."""
    options = options or ReadOptions()
    found = find_sources([paths] if isinstance(paths, str | os.PathLike) else paths)
    report = Report(options.skip_bad)
    try:
        return _read(found, options, report)
    finally:
        report.log()


def _read(paths: list[Path], options: ReadOptions, report: Report) -> Dataset:
    rows = _label_rows(paths, options.labels, report)
    sources = _load_all(paths, options, report)
    if options.context:
        options = replace(
            options, channels=(*_shared_context(sources, report), *options.channels), context=False
        )
        sources = [s.narrowed(options.channels) if isinstance(s, Recording) else s for s in sources]
    period = options.period or common_interval([source.interval for source in sources]) or SECOND
    timing = Timing(period, options.timeout, options.gap)
    channels = _channels(sources, options.channels)
    names = dict(zip(paths, short_names(paths), strict=True))
    episodes: list[Episode] = []
    failures = []
    for source in sources:
        name = names[source.path]
        try:
            if isinstance(source, Recording):
                report.warn(source.path, source.warnings + _mismatches(source, channels, period))
                found, warnings = bag_episodes(source, name, rows.get(source.path, []), timing)
            else:
                _check_interval(source, period, options)
                found, warnings = series_episodes(source, channels, timing)
                warnings += _unused_channels(source, channels, options)
                if len(paths) > 1:
                    found = [replace(e, name=f"{name}/{e.name}") for e in found]
            _check_labels(source, found, options)
        except DataError as failure:
            failures.append(failure)
        else:
            report.warn(source.path, warnings)
            episodes += found
    report.settle(failures, len(episodes))
    return Dataset(channels, period, tuple(episodes))


def _label_rows(
    paths: Sequence[Path], table: Path | None, report: Report
) -> Mapping[Path, list[LabelRow]]:
    if table is None:
        return {}
    table, bags = Path(table), [path for path in paths if is_bag(path)]
    if not bags:
        raise OptionError(f"{table}: a label table labels bags, and none is given")
    rows, unmatched = rows_by_bag(read_label_table(table), table, bags)
    if not rows:
        first = unmatched[0]
        raise DataError(
            f"{first.where}: '{first.bag}' is none of the bags given, such as {bags[0].name}, "
            "and no other line names one"
        )
    if unmatched:
        names = sorted({row.bag for row in unmatched})
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
        report.warn(table, [f"it names bags that are not given: {listed}"])
    for bag in bags:
        if bag not in rows:
            report.warn(bag, [f"has no line in {table}"])
    return rows


def _load_all(paths: list[Path], options: ReadOptions, report: Report) -> list[Source]:
    # Workers may be in another folder, or on another machine.
    definitions = tuple(Path(folder).absolute() for folder in options.definitions)
    road_map = None if options.map is None else Path(options.map).absolute()
    options = replace(options, definitions=definitions, map=road_map)
    results = each_source(functools.partial(_load, options=options), paths, options.jobs, "Reading")
    sources = [result for result in results if not isinstance(result, DataError)]
    report.settle([result for result in results if isinstance(result, DataError)], len(sources))
    return sources


def _load(path: Path, options: ReadOptions) -> Source:
    if is_bag(path):
        return read_recording(path, options)
    return read_arrays(path) if path.suffix.lower() in ARRAY_SUFFIXES else read_table(path)


def _shared_context(sources: Sequence[Source], report: Report) -> list[Channel]:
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
            lacking = [c.name for c in channels if c in offered and c not in offer]
            if lacking:
                warning = f"has no {need}, so all the data goes without {', '.join(lacking)}"
                report.warn(source.path, [warning])
    if not (shared := [c for c in offered if all(c in offer for offer in offers)]):
        raise DataError(f"{sources[0].path}: none of its context channels is in all the data")
    return shared


def _channels(sources: Sequence[Source], wanted: Sequence[Channel]) -> tuple[Channel, ...]:
    """Bags know the most about their channels. A frame that was asked for stays."""
    recording = next((source for source in sources if isinstance(source, Recording)), None)
    if recording is None:
        stored = {channel.name: channel for channel in sources[0].channels}
        stored |= {channel.name: channel for channel in wanted if channel in CONTEXT_CHANNELS}
        return tuple(stored.get(c.name, Channel(c.name)) for c in wanted) or sources[0].channels
    if not wanted:
        return recording.channels
    pairs = zip(recording.channels, wanted, strict=True)
    return tuple(replace(found, frame=asked.frame or found.frame) for found, asked in pairs)


def _mismatches(recording: Recording, channels: Sequence[Channel], period: int) -> list[str]:
    warnings = [
        f"{found.topic} is in the frame '{found.frame}', not in '{expected.frame}'"
        for found, expected in zip(recording.channels, channels, strict=True)
        if found.frame and expected.frame and found.frame.lstrip("/") != expected.frame.lstrip("/")
    ]
    if recording.interval and recording.interval > _MUCH_SLOWER * period:
        warnings.append(
            f"its samples are {describe_period(recording.interval)} apart, "
            f"so steps of {describe_period(period)} repeat them"
        )
    return list(dict.fromkeys(warnings))


def _check_interval(file: SeriesFile, period: int, options: ReadOptions) -> None:
    if not options.upsample and file.interval and file.interval > _SLIGHTLY_SLOWER * period:
        raise DataError(
            f"{file.path}: its period is {describe_period(file.interval)}, "
            f"which is too slow for the model's period of {describe_period(period)}"
        )


def _unused_channels(
    file: SeriesFile, channels: Sequence[Channel], options: ReadOptions
) -> list[str]:
    used = {channel.name.casefold() for channel in channels}
    unused = [name for name in file.names if name.casefold() not in used]
    if options.channels or not file.named or not unused:
        return []
    return [f"channels that the other data lacks are left out: {', '.join(unused)}"]


def _check_labels(source: Source, episodes: Sequence[Episode], options: ReadOptions) -> None:
    unlabelled = next((episode for episode in episodes if not episode.label), None)
    if unlabelled is None or not options.labelled:
        return
    if isinstance(source, SeriesFile):
        raise DataError(f"{source.path}: episode {unlabelled.name} has no label")
    remedy = f"and no line in {options.labels}" if options.labels else "so give --labels"
    raise DataError(f"{source.path}: has no label: no message on {options.label_topic}, {remedy}")
