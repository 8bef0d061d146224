import os
import resource
import signal
from contextlib import closing

import pytest

from stl_predictor.errors import DataError
from stl_predictor.scenario.carla import track_writer
from stl_predictor.scenario.carla.track_writer import TrackWriter
from stl_predictor.signals.scene.road_map import RoadMap


def test_a_full_disk_is_named_and_leaves_whole_frames(tmp_path):
    frame = [(number, "car", *[1.0] * 8) for number in range(3)]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with closing(TrackWriter(tmp_path, RoadMap([], []))) as writer:
        writer.write(0.0, frame)
        kept = writer.path.read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(kept) + 100, limits[1]))
        try:
            with pytest.raises(DataError, match=r"tracks\.csv: cannot be written"):
                writer.write(0.1, frame)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    assert writer.path.read_bytes() == kept


def test_frames_reach_the_disk_while_the_run_goes_on(tmp_path, monkeypatch):
    with closing(TrackWriter(tmp_path, RoadMap([], []))) as writer:
        writer.write(0.0, [(1, "car")])
        sizes = []
        monkeypatch.setattr(track_writer, "SYNC_SECONDS", -1.0)
        monkeypatch.setattr(os, "fsync", lambda file: sizes.append(os.fstat(file).st_size))
        writer.write(0.1, [(1, "car")])
        assert sizes == [writer.path.stat().st_size]
