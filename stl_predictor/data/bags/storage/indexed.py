"""Files with an index, which rosbags reads: whole ROS 1 bags and mcap files."""

from collections.abc import Collection, Iterator

from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader

from stl_predictor.data.bags.storage.contents import Connection, Contents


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
