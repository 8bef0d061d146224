import numpy as np
import pytest

from stl_predictor.signals.scene.segments import REACH, Segments


def by_brute_force(segments, origin, direction):
    nearest = REACH
    for x1, y1, x2, y2 in segments:
        length = np.hypot(x2 - x1, y2 - y1)
        matrix = [[direction.real, (x1 - x2) / length], [direction.imag, (y1 - y2) / length]]
        ahead, along = np.linalg.solve(matrix, [x1 - origin.real, y1 - origin.imag])
        if ahead >= -2 and -0.9 <= along <= length + 0.9:
            nearest = min(nearest, ahead)
    return nearest


@pytest.mark.parametrize("seed", range(3))
def test_the_index_misses_nothing(seed):
    random = np.random.default_rng(seed)
    starts = random.uniform(-200, 200, (100, 2)) + 5e6 * seed
    spans = random.normal(0, 1, (100, 2)) * random.choice([5, 20, 200], (100, 1))
    segments = np.hstack([starts, starts + spans])
    origins = (random.uniform(-250, 250, (150, 2)) + 5e6 * seed) @ [1, 1j]
    directions = np.exp(1j * random.uniform(0, 7, 150))
    rays = list(zip(origins, directions, strict=True))
    expected = [by_brute_force(segments, *ray) for ray in rays]
    assert 30 < sum(distance < REACH for distance in expected) < 150

    index = Segments(segments)
    together = index.distances(origins, directions, behind=2, widest=0)
    alone = [index.distances(np.array([o]), np.array([d]), 2, 0).item() for o, d in rays]
    assert together == pytest.approx(expected, abs=1e-5)
    assert alone == pytest.approx(together, abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_points_and_parallel_lines_are_never_met():
    segments = Segments(np.array([[5.0, 0, 5, 0], [5, 0, 9, 0]]))
    assert segments.distances(np.array([0j]), np.array([1 + 0j]), 2, 0).tolist() == [REACH]
