"""Which bags, tables and arrays lie under some paths, and what to call them."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path

from stl_predictor.data.bags.storage.formats import (
    is_compressed,
    is_storage,
    open_storage,
    plain_name,
)
from stl_predictor.data.tables.cells import TABLE_SUFFIXES
from stl_predictor.data.traffic.track_files import (
    is_track_table,
    recording_file,
    track_table_advice,
)
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND
from stl_predictor.wording import listed, natural_key

METADATA = "metadata.yaml"
ARRAY_SUFFIXES = (".npz", ".mat")

_LONGEST_SPLIT_PAUSE = SECOND
_MAY_HOLD_BAGS = (".db3", ".mcap", ".bag", ".zip", ".tar", ".tgz", ".7z")

logger = logging.getLogger(__name__)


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
        passed_over: list[Path] = []
        if sources := list(_sources_under(absolute, set(), passed_over)):
            if passed_over:
                names = listed([str(each.relative_to(absolute)) for each in passed_over])
                logger.warning("%s: not read, unless unpacked or given by name: %s", path, names)
            return sources
        advice = next(filter(None, map(track_table_advice, passed_over)), "")
        raise DataError(
            f"{path}: holds no bag (.db3, .mcap or .bag) and no track table; "
            f"give other files by name{advice}"
        )
    if path.name == METADATA:
        return [absolute.parent]
    if is_storage(path) or path.suffix.lower() in ARRAY_SUFFIXES + TABLE_SUFFIXES:
        return [recording_file(absolute)]
    raise DataError(
        f"{path}: is not a bag (.db3, .mcap, .bag), a table (.csv, .xlsx, .parquet) "
        "or an array file (.npz, .mat)"
    )


def _sources_under(folder: Path, seen: set[Path], passed_over: list[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # A link may lead back up.
        return
    seen.add(folder.resolve())
    entries, files = _entries(folder), storage_files(folder)
    folders = [entry for entry in entries if entry.is_dir()]
    described = folder / METADATA in entries
    if (described and files) or (not folders and (described or _is_one_recording(folder, files))):
        yield folder
        passed_over += [inner for inner in folders if storage_files(inner)]
    else:
        yield from files
        tracks = [entry for entry in entries if is_track_table(entry)]
        yield from map(recording_file, tracks)
        passed_over += [e for e in entries if _looks_like_data(e) and e not in tracks]
        for inner in folders:
            yield from _sources_under(inner, seen, passed_over)


def _looks_like_data(path: Path) -> bool:
    """An archive, a table or an array, but not the maps, labels and notes that go with bags."""
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if path.is_dir() or is_storage(path) or not suffixes:
        return False
    if suffixes[-1] in ARRAY_SUFFIXES + TABLE_SUFFIXES:
        return suffixes[-1] != ".txt" and not re.search("map|label", path.stem, re.IGNORECASE)
    return any(suffix in _MAY_HOLD_BAGS for suffix in suffixes[-2:])


def _entries(folder: Path) -> list[Path]:
    visible = (entry for entry in folder.iterdir() if not entry.name.startswith("."))
    return sorted(visible, key=lambda entry: natural_key(entry.name))


def storage_files(folder: Path) -> list[Path]:
    files = [entry for entry in _entries(folder) if is_storage(entry) and not entry.is_dir()]
    # `ros2 bag play` leaves an unpacked copy beside a compressed file.
    copies = {plain_name(file) for file in files if is_compressed(file)}
    return [file for file in files if file not in copies]


def _is_one_recording(folder: Path, files: Sequence[Path]) -> bool:
    """Tells a bag that has lost its metadata from a folder of bare files."""
    plain = [plain_name(file) for file in files]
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
        with suppress(DataError), ExitStack() as stack:  # A bad file is named when it is read.
            contents = open_storage(file, stack)
            yield contents.start, contents.end


def without_suffix(source: Path) -> Path:
    return source if source.is_dir() else plain_name(source).with_suffix("")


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
