"""Which bags, tables and arrays lie under some paths, and what to call them."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from stl_predictor.data.bags.storage.formats import is_storage, open_storage, uncompressed
from stl_predictor.data.sorting import natural_key
from stl_predictor.data.traffic.track_files import is_track_table, recording_file
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND

METADATA = "metadata.yaml"
ARRAY_SUFFIXES = (".npz", ".mat")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")

_LONGEST_SPLIT_PAUSE = SECOND


def is_bag(path: Path) -> bool:
    return path.is_dir() or is_storage(path)


def find_sources(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files given, and the bags and track tables in the folders: once each, and absolute."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        try:
            for source in _sources_at(path):
                found.setdefault(source.resolve(), source)
        except OSError as cause:
            raise DataError(f"{cause.filename}: cannot be read: {cause.strerror}") from cause
    if not found:
        raise DataError("no data was given")
    return list(found.values())


def find_bags(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The bags at or under the paths, in the order of their names."""
    given = [Path(path) for path in paths]
    bags = [source for source in find_sources(given) if is_bag(source)]
    for path in given:
        if not bags or not (is_bag(path) or path.name == METADATA):
            raise DataError(f"{path}: {'holds' if path.is_dir() else 'is'} no bag")
    return bags


def _sources_at(path: Path) -> list[Path]:
    path.stat()
    absolute = path.resolve() if ".." in path.parts else path.absolute()
    if path.is_dir():
        if sources := list(_sources_under(absolute, set())):
            return sources
        raise DataError(
            f"{path}: holds no bag (.db3, .mcap or .bag) and no track table; "
            "give other files by name"
        )
    if path.name == METADATA:
        return [absolute.parent]
    if is_storage(path) or path.suffix.lower() in ARRAY_SUFFIXES + TABLE_SUFFIXES:
        return [recording_file(absolute)]
    raise DataError(
        f"{path}: is not a bag (.db3, .mcap, .bag), a table (.csv) or an array file (.npz, .mat)"
    )


def _sources_under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # A link may lead back up.
        return
    seen.add(folder.resolve())
    entries, files = _entries(folder), storage_files(folder)
    folders = [entry for entry in entries if entry.is_dir()]
    described = folder / METADATA in entries
    if (described and files) or (not folders and (described or _is_one_recording(folder, files))):
        yield folder
    else:
        yield from files
        yield from (recording_file(entry) for entry in entries if is_track_table(entry))
        for inner in folders:
            yield from _sources_under(inner, seen)


def _entries(folder: Path) -> list[Path]:
    visible = (entry for entry in folder.iterdir() if not entry.name.startswith("."))
    return sorted(visible, key=lambda entry: natural_key(entry.name))


def storage_files(folder: Path) -> list[Path]:
    files = [entry for entry in _entries(folder) if is_storage(entry) and not entry.is_dir()]
    # `ros2 bag play` leaves an unpacked copy beside a compressed file.
    copies = {uncompressed(file) for file in files if uncompressed(file) != file}
    return [file for file in files if file not in copies]


def _is_one_recording(folder: Path, files: Sequence[Path]) -> bool:
    """Tells a bag that has lost its metadata from a folder of bare files."""
    plain = [uncompressed(file) for file in files]
    if not plain or any(file.suffix == ".bag" for file in plain):
        return False
    stems = [file.stem for file in plain]
    prefix = stems[0].removesuffix("_0")
    if stems == [folder.name]:
        return True
    if stems != [f"{prefix}_{number}" for number in range(len(stems))]:
        return False
    if prefix == folder.name or len(files) == 1:
        return True
    # A split bag in a renamed folder, or numbered drives: only the times can tell.
    return all(
        before[0] < after[0] and abs(after[0] - before[1]) <= _LONGEST_SPLIT_PAUSE
        for before, after in pairwise(_spans(files))
    )


def _spans(files: Sequence[Path]) -> Iterator[tuple[int, int]]:
    for file in files:
        try:
            with open_storage(file) as contents:
                yield contents.start, contents.end
        except DataError:  # It is named when it is read.
            continue


def without_suffix(source: Path) -> Path:
    return source if source.is_dir() else uncompressed(source).with_suffix("")


def short_names(sources: Sequence[Path]) -> list[str]:
    """Each source's own name, with as many of its folders as it takes to tell it from the rest."""
    bare = [without_suffix(source) for source in sources]
    repeats = Counter(bare)
    paths = [b if repeats[b] == 1 else source for b, source in zip(bare, sources, strict=True)]
    names = [path.name for path in paths]
    for depth in range(2, max((len(path.parts) for path in paths), default=0)):
        uses = Counter(names)
        names = [
            name if uses[name] == 1 else "/".join(path.parts[1:][-depth:])
            for name, path in zip(names, paths, strict=True)
        ]
    return names
