"""Writes traffic to a bag as it comes, so that a run that is cut short keeps what it had."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from stl_predictor.scenario.recording.bag_files import BagWriter
from stl_predictor.scenario.recording.cdr import Messages, Stamps
from stl_predictor.scenario.recording.messages import EGO_FRAME, odometry_messages
from stl_predictor.scenario.recording.object_lists import Sightings, object_lists
from stl_predictor.scenario.recording.recorder import MAP_FILE, refuse_existing, write_failures
from stl_predictor.scenario.world import Motion
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap


class TrafficRecorder:
    """Records ego's odometry and an object list. The bag appears with the first `write`.

    Each `write` is on the disk when it returns. If the process dies before `close`, the bag lacks
    only its metadata.yaml. `notes` become that file's `custom_data`.
    """

    def __init__(self, bag: Path, notes: Mapping[str, str], road_map: RoadMap | None) -> None:
        refuse_existing(bag)
        self._bag, self._notes, self._road_map = bag, notes, road_map
        self._writer: BagWriter | None = None
        self._last_stamp = np.empty(0, np.int64)
        self._last_ego = Motion(*np.empty((3, 3, 0)))

    def write(self, stamps: Stamps, ego: Motion, others: Sightings) -> None:
        """Adds one or more steps, which are later than those before."""
        batch = [self._odometry(stamps, ego), object_lists(stamps, others)]
        with write_failures(self._bag):
            if self._writer is None:
                self._writer = BagWriter(self._bag, self._notes, durable=True)
                if self._road_map is not None:
                    write_map_table(self._bag / MAP_FILE, self._road_map)
            self._writer.write(batch)
            self._writer.commit()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            with write_failures(self._bag):
                writer.close()

    def _odometry(self, stamps: Stamps, ego: Motion) -> Messages:
        """Goes on from the last step written, which the first angular velocity needs."""
        repeated = len(self._last_stamp)
        odometry = odometry_messages(
            EGO_ODOMETRY_TOPIC,
            EGO_FRAME,
            np.concatenate([self._last_stamp, stamps]),
            Motion(*np.concatenate([self._last_ego, ego], axis=2)),
        )
        self._last_stamp, self._last_ego = stamps[-1:], ego.select([-1])
        return odometry._replace(stamps=stamps, data=odometry.data[repeated:])
