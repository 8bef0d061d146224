"""Reads any mix of bags, track tables, tables and arrays into one data set."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stl_predictor.data import agreement
from stl_predictor.data.agreement import Source
from stl_predictor.data.bags.episodes import bag_episodes
from stl_predictor.data.bags.recording import Recording, read_recording
from stl_predictor.data.batch import Report, each_source
from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.labels import LabelRow, read_label_table, rows_by_bag
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import common_interval
from stl_predictor.data.sources import ARRAY_SUFFIXES, find_sources, is_bag, short_names
from stl_predictor.data.tables.arrays import read_arrays
from stl_predictor.data.tables.cells import TABLE_SUFFIXES
from stl_predictor.data.tables.episodes import series_episodes
from stl_predictor.data.tables.series import SeriesFile
from stl_predictor.data.tables.step_table import read_table
from stl_predictor.data.traffic.map_fit import map_warnings
from stl_predictor.data.traffic.track_files import is_track_table, track_table_advice
from stl_predictor.data.traffic.track_recording import TrackRecording
from stl_predictor.errors import DataError, OptionError
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing
from stl_predictor.wording import listed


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
    rows = _label_rows(paths, options, report)
    sources = _load_all(paths, options, report)
    if options.context:
        wanted = (*agreement.shared_context(sources, report), *options.channels)
        options = replace(options, channels=wanted, context=False)
        sources = [s.narrowed(wanted) if isinstance(s, Recording) else s for s in sources]
    period = options.period or common_interval([source.interval for source in sources]) or SECOND
    timing = Timing.of(period, options.timeout, options.gap)
    channels = agreement.common_channels(sources, options.channels)
    names = dict(zip(paths, short_names(paths), strict=True))
    episodes: list[Episode] = []
    failures = []
    for source in sources:
        name, own_rows = names[source.path], rows.get(source.path, [])
        if not isinstance(source, SeriesFile):
            report.warn(source.path, agreement.mismatches(source, channels, period))
        try:
            if isinstance(source, Recording):
                report.warn(source.path, source.warnings)
                found, warnings = bag_episodes(source, name, own_rows, timing, options.uses_labels)
            elif isinstance(source, TrackRecording):
                found, warnings = source.episodes(name, channels, timing, options.labelled)
            else:
                found, warnings = series_episodes(source, name, own_rows, channels, timing, options)
                if len(paths) > 1 and not source.is_one_recording:
                    found = [replace(episode, name=f"{name}/{episode.name}") for episode in found]
            report.warn(source.path, warnings)
            _check_labels(source, found, options)
        except DataError as failure:
            failures.append(failure)
        else:
            episodes += found
    maps = (source.road_map for source in sources if not isinstance(source, SeriesFile))
    for path, faults in map_warnings(maps, episodes):
        report.warn(path, faults)
    report.settle(failures, len(episodes))
    if not episodes:
        raise DataError(f"{paths[0]}: gives no episode; see the warning")
    return Dataset(channels, period, tuple(episodes))


def _label_rows(
    paths: Sequence[Path], options: ReadOptions, report: Report
) -> Mapping[Path, list[LabelRow]]:
    if options.labels is None:
        return {}
    table, bags = Path(options.labels), [path for path in paths if is_bag(path) or _is_table(path)]
    if not bags:
        raise OptionError(f"{table}: a label table labels bags and tables, and none is given")
    rows, unmatched = rows_by_bag(read_label_table(table), table, bags)
    if not rows:
        first = unmatched[0]
        raise DataError(
            f"{first.where}: '{first.bag}' is none of the bags given, such as {bags[0].name}, "
            "and no other line names one"
        )
    if unmatched:
        names = listed({row.bag for row in unmatched})
        report.warn(table, [f"it names bags that are not given: {names}"])
    for bag in bags:
        if options.uses_labels and bag not in rows and is_bag(bag):
            report.warn(bag, [f"has no line in {table}"])
    return rows


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES and not is_track_table(path)


def _load_all(paths: list[Path], options: ReadOptions, report: Report) -> list[Source]:
    # Workers may be in another folder, or on another machine.
    definitions = tuple(Path(folder).absolute() for folder in options.definitions)
    road_map = None if options.map is None else Path(options.map).absolute()
    options = replace(options, definitions=definitions, map=road_map)
    load = functools.partial(_load, options=options)
    sources, failures = each_source(load, paths, options.jobs, "Reading")
    report.settle(failures, len(sources))
    return sources


def _load(path: Path, options: ReadOptions) -> Source:
    if is_bag(path):
        return read_recording(path, options)
    if is_track_table(path):
        return TrackRecording(path, options)
    if path.suffix.lower() in ARRAY_SUFFIXES:
        return read_arrays(path)
    try:
        return read_table(path, options)
    except DataError as failure:
        raise DataError(f"{failure}{track_table_advice(path)}") from failure


def _check_labels(source: Source, episodes: Sequence[Episode], options: ReadOptions) -> None:
    unlabelled = next((episode for episode in episodes if not episode.label), None)
    if unlabelled is None or not options.labelled:
        return
    if isinstance(source, SeriesFile):
        remedy = "; give --labels, or add a column 'label'" if source.is_one_recording else ""
        raise DataError(f"{source.path}: episode {unlabelled.name} has no label{remedy}")
    remedy = f"and no line in {options.labels}" if options.labels else "so give --labels"
    raise DataError(f"{source.path}: has no label: no message on {options.label_topic}, {remedy}")
