"""Object lists in bags, which need none of their packages. test/ros/lists sends them live."""

import pytest

from data.bag_writing import write_bag
from data.world_writing import autoware_objects, carla_objects, odometry
from ros.inputs import at
from stl_predictor.data import ReadOptions, read_dataset

# Each one's x, y and speed north. The first is ego's own entry, and the second is oncoming.
CARS = [(0, 0, 10), (-3.5, 8, -9), (3.5, 20, 7), (0, 12, 11)]


@pytest.mark.parametrize("lister", [carla_objects, autoware_objects])
def test_a_car_cutting_in_starts_a_new_episode(tmp_path, lister):
    messages = []
    for step in range(20):
        lists = [
            lister(at(step), x, y + speed * step / 10, speed, name)
            for name, (x, y, speed) in enumerate(CARS[: 3 if step < 10 else 4])
        ]
        lists[-1].objects += [other.objects[-1] for other in lists[:-1]]
        ego = odometry(at(step), 0, step, 10)
        messages += [("/ego/odometry", at(step), ego), ("/objects", at(step), lists[-1])]
    bag = write_bag(tmp_path / "bag", messages)

    first, second = read_dataset(bag, ReadOptions(labelled=False)).episodes

    assert (first.steps, second.steps) == (10, 9)
    assert first.values[:, -1] == pytest.approx([17.3, -3.5, 0, -3, 0, 0], abs=1e-9)
    assert second.values[:, 0] == pytest.approx([13.1, 0, 0, 1, 0, 0], abs=1e-9)
