import pytest

from stl_predictor.data.traffic.maps import read_map


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return read_map(tmp_path / name)

    return write_and_read
