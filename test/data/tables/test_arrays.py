import numpy as np
import pytest
from scipy.io import savemat

from data.bag_writing import contents, xs
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.stamps import SECOND

DATA = np.arange(30.0).reshape(3, 2, 5)
LABELS = [1, -1, 1]


@pytest.fixture
def read(tmp_path):
    def save_and_read(options=None, **arrays):
        arrays = {"data": DATA, "labels": LABELS} | arrays
        np.savez(tmp_path / "a.npz", **{k: v for k, v in arrays.items() if v is not None})
        return read_dataset(tmp_path / "a.npz", options)

    return save_and_read


def test_the_least_that_a_file_needs(read):
    episodes = [(label, 0, values) for label, values in zip(LABELS, DATA.tolist(), strict=True)]
    assert contents(read()) == (SECOND, ["s0", "s1"], episodes)
    assert contents(read(labels=[True, False, True])) == contents(read())
    assert contents(read(ReadOptions(period=7))) == (7, ["s0", "s1"], episodes)


@pytest.mark.parametrize("text_type", [str, object])
def test_a_mat_file_reads_as_an_npz_file_does(read, tmp_path, text_type):
    texts = {"channels": ["speed", "y"], "groups": ["town", "town", "hill top"]}
    times = np.arange(5, dtype=np.float32) / 10
    cells = {key: np.array(value, dtype=text_type) for key, value in texts.items()}
    savemat(tmp_path / "a.mat", {"data": DATA, "labels": LABELS, "t": times, **cells})
    dataset = read_dataset(tmp_path / "a.mat")
    assert contents(dataset) == contents(read(t=np.arange(5) / 10, **texts))
    assert dataset.period == SECOND // 10
    assert [episode.group for episode in dataset.episodes] == texts["groups"]


def test_a_rate_resamples_by_holding(read, caplog):
    assert xs(read(ReadOptions(period=3 * SECOND // 2), t=np.arange(5)))[0] == [0, 1, 3]
    assert "holds the latest" in caplog.text


def test_nan_pads_short_episodes_and_is_held_over_elsewhere(read, caplog):
    data, times = DATA.copy(), np.arange(15.0).reshape(3, 5)
    data[0, :, 3:] = times[0, 3:] = np.nan
    assert read(data=data, t=times).lengths.tolist() == [3, 5, 5]
    assert not caplog.text
    data[1, 1, 2] = np.inf
    assert xs(read(data=data))[1] == [10, 11, 11, 13, 14]
    assert "the first in episode 1" in caplog.text


def test_more_channels_than_samples_is_warned_of(read, caplog):
    read(data=np.zeros((3, 3, 200)))
    assert not caplog.text
    assert read(data=np.zeros((3, 200, 3))).lengths.tolist() == [3, 3, 3]
    assert "200 channels and 3 samples; if its axes are in the order" in caplog.text


@pytest.mark.parametrize("kind", ["int64", "datetime64[ns]"])
def test_times_in_nanoseconds_or_as_dates(read, kind):
    start = 1_714_564_800_000_000_001
    dataset = read(t=(start + np.arange(5) * SECOND // 10).astype(kind))
    assert (dataset.period, dataset.episodes[0].start) == (SECOND // 10, start)


def test_the_six_default_names_get_their_topics(read):
    names = [channel.name for channel in DEFAULT_CHANNELS]
    assert read(data=np.zeros((3, 6, 2)), channels=names).channels == DEFAULT_CHANNELS


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"data": None, "X": DATA}, "has no array 'data'; it holds: labels, X"),
        ({"data": DATA[0]}, r"must be \[episodes, channels, samples\]"),
        ({"data": DATA[:0]}, r"must be \[episodes, channels, samples\]"),
        ({"data": DATA * 1j}, "real numbers"),
        ({"data": DATA * np.nan}, "episode 0: has no sample without NaN"),
        ({"labels": None}, "episode 0 has no label"),
        ({"labels": [1, 2, 1]}, "the label '2'"),
        ({"labels": [1, 0, -1]}, "both 0 and -1"),
        ({"labels": [1, 0]}, "calls for 3 entries"),
        ({"channels": ["a", "a"]}, "a name of its own"),
        ({"t": [0, 1]}, "the 5 samples' times"),
        ({"t": [0, 1, 1, 2, 3]}, "must rise"),
        ({"t": [0, 1, np.nan, 2, 3]}, "no time in seconds"),
    ],
)
def test_mistakes_are_named(read, arrays, message):
    with pytest.raises(DataError, match=f"a.npz.*{message}"):
        read(**arrays)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    with pytest.raises(DataError, match="'groups' must hold plain numbers or text"):
        read(groups=np.array([Trap()] * 3))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
@pytest.mark.parametrize("raw", [b"", b"PK\x03\x04 cut", b"text " * 99])
def test_a_file_of_another_kind_is_named(tmp_path, name, raw):
    (tmp_path / name).write_bytes(raw)
    with pytest.raises(DataError, match=f"{name}: cannot be read"):
        read_dataset(tmp_path / name)
