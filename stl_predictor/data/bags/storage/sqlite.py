"""rosbag2's sqlite3 files.

rosbags' own reader refuses a file that is cut short, ignores a write-ahead log, and misreads a
path that holds `#`, `?` or `%`.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Collection
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from stl_predictor.data.bags.storage.contents import Connection, Contents

_PAGE_SIZE_FIELD = slice(16, 18)
_LARGEST_PAGE = 65536


def open_sqlite(path: Path, stack: ExitStack) -> Contents:
    log = path.with_name(f"{path.name}-wal")
    has_log = log.is_file() and log.stat().st_size > 0
    size, whole_pages = path.stat().st_size, _whole_pages(path)
    if has_log or whole_pages < size:
        # SQLite writes to a file to apply its log, and reads a torn page's end as zeros.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "bag.db3")
        shutil.copyfile(path, copy)
        os.truncate(copy, whole_pages)
        if has_log:
            shutil.copyfile(log, f"{copy}-wal")
        address = copy.as_uri()
    else:
        address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
    database.text_factory = lambda raw: raw.decode(errors="replace")  # For others' comments.
    # Without this, SQLite refuses a file that is shorter than its header says.
    database.execute("PRAGMA writable_schema = ON")
    return _contents(database)


def _whole_pages(path: Path) -> int:
    """The file's size without a last page that is torn."""
    with path.open("rb") as file:
        header = file.read(_PAGE_SIZE_FIELD.stop)
    if not header.startswith(b"SQLite format 3\0"):
        raise ValueError("it is no SQLite file" if header else "it is empty")
    page = int.from_bytes(header[_PAGE_SIZE_FIELD], "big")
    size = path.stat().st_size
    return size - size % (page if page > 1 else _LARGEST_PAGE)


def _contents(database: sqlite3.Connection) -> Contents:
    damaged, last_row = False, 0
    try:
        database.execute("SELECT max(timestamp) FROM messages").fetchall()  # Tries the index.
        tallies = _tally(database, "")
    except sqlite3.DatabaseError:
        damaged, last_row = True, _last_readable_row(database)
        if not last_row:
            raise
        tallies = _tally(database, f"WHERE id < {last_row}")
    counts = {topic: count for topic, count, _, _ in tallies}
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # Humble and older have no such table.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
    connections = {
        key: Connection(name, kind, definitions.get(kind, ""), encoding, counts.get(key, 0))
        for key, name, kind, encoding in topics
    }
    rest = f"AND id < {last_row} ORDER BY id" if damaged else "ORDER BY timestamp"

    def read(keys: Collection[int]) -> sqlite3.Cursor:
        marks = ",".join("?" * len(keys))
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({marks}) {rest}"
        return database.execute(query, tuple(keys))

    start = min((first for _, _, first, _ in tallies), default=0)
    end = max((last for _, _, _, last in tallies), default=0)
    return Contents(connections, start, end, read, damaged)


def _tally(database: sqlite3.Connection, where: str) -> list[tuple[int, int, int, int]]:
    columns = "topic_id, count(*), min(timestamp), max(timestamp)"
    return database.execute(f"SELECT {columns} FROM messages {where} GROUP BY topic_id").fetchall()


def _last_readable_row(database: sqlite3.Connection) -> int:
    last = 0
    with suppress(sqlite3.DatabaseError):
        for row, _ in database.execute("SELECT id, data FROM messages ORDER BY id"):
            last = row
    return last
