"""Files with an index, which rosbags reads: ROS 1 bags and whole mcap files."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader

from stl_predictor.data.bags.storage.contents import Connection, Contents


@contextmanager
def open_ros1(path: Path) -> Iterator[Contents]:
    with rosbag1.Reader(path) as reader:
        yield contents_of(reader, reader.start_time, reader.end_time)


def contents_of(reader: rosbag1.Reader | McapReader, start: int, stop: int) -> Contents:
    def read(keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        wanted = [connection for connection in reader.connections if connection.id in keys]
        for connection, received, raw in reader.messages(wanted):
            yield connection.id, received, raw

    connections = {
        each.id: Connection(
            each.topic,
            each.msgtype,
            each.msgdef.data,
            getattr(each.ext, "serialization_format", "ros1"),
            each.msgcount,
        )
        for each in reader.connections
    }
    return Contents(connections, start, stop - 1, read)
