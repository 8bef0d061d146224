import pytest

from scenes import moving, plain_table, stopping
from stl_predictor.data import ReadOptions, read_dataset

STEPS = range(1, 81)
CARS = [
    row
    for name, start in enumerate((0, 15, 30))
    for row in moving(name, lambda t, s=start: 1j * stopping(s, 8, 4, at=3)(t), STEPS)
]


def write_drive(folder, walkers, edges=(66, 70)):
    """A queue heads north and stops at y = 62. Takes the y of the walkers and of the paint."""
    people = [
        row
        for name, y in enumerate(walkers, start=10)
        for row in moving(name, lambda t, y=y: 1j * y + 1.25 * t - 7, STEPS)
    ]
    folder.mkdir(exist_ok=True)
    (folder / "tracks.csv").write_text(plain_table({"car": CARS, "pedestrian": people}))
    rows = "".join(f"crosswalk,-5,{y},5,{y}\n" for y in edges)
    (folder / "map.csv").write_text(f"kind,x1,y1,x2,y2\nstop_line,-5,0,5,0\n{rows}")


@pytest.fixture
def warnings(tmp_path, caplog):
    def read():
        read_dataset(tmp_path, ReadOptions(context=True))
        return [message.removeprefix(f"{tmp_path}/") for message in caplog.messages]

    return read


@pytest.mark.parametrize("shift", [-5, 4, 8, 60])
def test_a_map_that_is_off_its_drive_is_named(tmp_path, warnings, shift):
    write_drive(tmp_path, [67.6, 68, 68.4], edges=(66 + shift, 70 + shift))
    (warning,) = warnings()
    assert "of 3 pedestrians who cross the lead's path, 0 do so at a crosswalk" in warning
    assert ("3 would if the map were shifted" in warning) == (shift != 60)


@pytest.mark.parametrize(
    ("walkers", "edges"),
    [
        ([65.5, 68, 70.5], (66, 70)),
        ([67.5, 67.7, 67.9], (66,)),
        ([80, 81], (66, 70)),
        ([67, 68, 69, 75, 80, 85], (66, 70)),
    ],
    ids=["at its edges", "drawn as one line", "too few to tell", "half cross elsewhere"],
)
def test_a_right_map_is_left_in_peace(tmp_path, warnings, walkers, edges):
    write_drive(tmp_path, walkers, edges)
    assert not warnings()


def test_drives_with_maps_of_their_own_are_judged_together(tmp_path, warnings):
    for name in "abc":
        write_drive(tmp_path / name, [68], edges=(72, 76))
    (warning,) = warnings()
    assert warning.startswith("a/map.csv and 2 more: the map may be some metres off")


def test_a_busy_site_is_judged_alone(tmp_path, warnings):
    crowd = [67 + 0.2 * n for n in range(10)]
    write_drive(tmp_path / "right", crowd)
    write_drive(tmp_path / "wrong", crowd, edges=(72, 76))
    (warning,) = warnings()
    assert warning.startswith("wrong/map.csv: the map may be some metres off")


def test_many_maps_with_no_crosswalk_give_one_line(tmp_path, warnings):
    for name in "abcd":
        write_drive(tmp_path / name, [68], edges=())
    assert warnings() == ["a/map.csv and 3 more: has no crosswalk"]


def test_the_commands_warn_of_a_map_that_is_off(cli, tmp_path):
    for name in "abc":
        write_drive(tmp_path / name, [68], edges=(72, 76))
    write_drive(tmp_path / "clear", [150])
    model = tmp_path / "model.json"
    for command in (
        ["inspect", tmp_path, "--context"],
        ["train", tmp_path, "--context", "--method", "offline", "--depth", 1, "--out", model],
        ["evaluate", model, tmp_path],
    ):
        assert cli(*command).err.count("some metres off") == 1
