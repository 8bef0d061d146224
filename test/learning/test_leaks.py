import numpy as np

from datasets import dataset_of, dips
from stl_predictor.learning.leaks import leak_warnings
from stl_predictor.scenario import simulate_dataset


def test_the_leak_check_names_a_channel_that_was_resampled_with_an_fft():
    values, labels = dips(0, episodes=120, steps=50, at=40, depth=30)
    values = values[:, ::-1]
    assert leak_warnings(dataset_of(values, labels)) == []
    resampled = np.fft.irfft(np.fft.rfft(values), 83) * 83 / 50
    (warning,) = leak_warnings(dataset_of(resampled, labels))
    assert "channel 'y'" in warning


def test_the_leak_check_is_silent_on_simulated_drives():
    assert leak_warnings(simulate_dataset(80, seed=0)) == []
