import pytest

from stl_predictor.data import ReadOptions, read_dataset


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "steps.csv").write_text(text, encoding=encoding, newline="")
        return read_dataset(tmp_path / "steps.csv", ReadOptions(**options))

    return read_text
