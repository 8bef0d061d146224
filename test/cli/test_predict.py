import pytest

from data.bag_writing import PERIOD, START, drive, moment, write_bag
from data.world_writing import carla_objects, world
from scenes import moving, plain_table
from stl_predictor.model import Model, save_model
from stl_predictor.signals import DEFAULT_CHANNELS


def object_lists(folder):
    return write_bag(folder / "bag", world("/ego/odometry", "/objects", carla_objects))


def lists_with_no_lead(folder):
    def far_away(stamp, x, y, *rest):
        return carla_objects(stamp, x + 500, y, *rest)

    messages = world("/ego/odometry", "/objects", far_away) + drive(crossing=None)
    return write_bag(folder / "bag", messages)


def flickering_truth(folder):
    messages = [m for k in range(40) for m in moment(START + k * PERIOD, 0.0, k % 2 == 0)]
    return write_bag(folder / "bag", messages)


def table_of_cars(folder):
    cars = [row for n in (0, 1) for row in moving(n, lambda t, n=n: 15 * n + 8 * t, range(20))]
    (folder / "tracks.csv").write_text(plain_table({"car": cars}))
    return folder / "tracks.csv"


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (object_lists, "labelled by hindsight"),
        (lists_with_no_lead, "hindsight fails"),
        (flickering_truth, "flickers"),
        (table_of_cars, "labelled clear"),
    ],
)
def test_it_gives_none_of_inspects_warnings_about_labels(cli, tmp_path, write, words):
    data, model = write(tmp_path), tmp_path / "model.json"
    save_model(Model("sliding", DEFAULT_CHANNELS, 2 * PERIOD, 4), model)
    assert words in cli("inspect", data).err
    result = cli("predict", model, data)
    assert (result.status, result.err) == (0, "")
