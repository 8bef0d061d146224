import os
import stat

import pytest

from stl_predictor.errors import StlPredictorError
from stl_predictor.files import write_text


def test_writing_goes_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    write_text(tmp_path / "link", "é")
    assert (tmp_path / "target").read_bytes() == "é".encode()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "target"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as end:
        write_text(pipe, "text")
        assert end.read() == "text"
    assert stat.S_ISFIFO(pipe.stat().st_mode)


def test_a_folder_is_named(tmp_path):
    with pytest.raises(StlPredictorError, match="cannot be written: Is a directory"):
        write_text(tmp_path, "text")
