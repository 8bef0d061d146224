import math
import random

import numpy as np
import pytest

from scenes import TENTH, interaction_table, moving, plain_table, stopping
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS

STEPS = range(1, 61)
# A queue of three that heads north, and a walker who crosses before the first.
CARS = [
    row
    for name, start in enumerate((0, 15, 30))
    for row in moving(name, lambda t, s=start: 1j * stopping(s, 8, 4, at=3)(t), STEPS)
]
WALKERS = moving(7, lambda t: 68j + 1.25 * t - 6.1, STEPS)
MAP = "kind,x1,y1,x2,y2\ncrosswalk,-5,66,5,66\n"
TABLE = plain_table({"car": CARS, "pedestrian": WALKERS})
CONTEXT = ReadOptions(context=True)


def write_site(folder, numbers=(0,), walkers=WALKERS):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        (folder / f"vehicle_tracks_00{number}.csv").write_text(interaction_table(CARS, "car"))
        if walkers is not None:
            text = interaction_table(walkers, "pedestrian/bicycle")
            (folder / f"pedestrian_tracks_00{number}.csv").write_text(text)
    return folder


@pytest.fixture
def read(tmp_path):
    (tmp_path / "map.csv").write_text(MAP)

    def run(text=TABLE, options=None):
        (tmp_path / "tracks.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_dataset(tmp_path / "tracks.csv", options)

    return run


def assert_same(found, expected, tolerance=1e-3):
    assert found.period == expected.period
    pairs = zip(*(sorted(d.episodes, key=lambda e: e.name) for d in (found, expected)), strict=True)
    for one, other in pairs:
        np.testing.assert_allclose(one.values, other.values, atol=tolerance)
        assert one.truth.tolist() == other.truth.tolist()


def edited(change, header=None):
    """The table with each row's cells changed: time, id, type, x, y, vx, vy, heading."""
    first, *rows = TABLE.splitlines()
    lines = (",".join(map(str, change(row.split(",")))) for row in rows)
    return "\n".join([header or first, *lines])


def test_every_vehicle_is_ego_in_turn(read):
    dataset = read()
    assert (dataset.channels, dataset.period) == (DEFAULT_CHANNELS, TENTH)
    assert [(e.name, e.group, e.label, e.start, e.steps) for e in dataset.episodes] == [
        ("tracks/0_behind_1", "tracks", 1, TENTH, 60),
        ("tracks/1_behind_2", "tracks", 1, TENTH, 60),
    ]
    first = dataset.episodes[0]
    assert first.values[:, 0] == pytest.approx([15, 0, 0, 0, 0, 0], abs=1e-3)
    assert first.overhead.lead[0] == pytest.approx([0, 15.8, math.pi / 2], abs=1e-3)
    assert len(first.overhead.pedestrians.ids) == 60
    assert first.overhead.road_map.crosswalks.tolist() == [[-5, 66, 5, 66]]


def test_the_context_channels_are_the_leads(read):
    dataset = read(options=CONTEXT)
    assert dataset.channels == CONTEXT_CHANNELS
    second, first = (episode.values[:, 39] for episode in dataset.episodes)
    assert first == pytest.approx([4, 6, 60, 4, 60], abs=1e-3)
    assert second == pytest.approx([4, 21, 60, 19, 15], abs=1e-3)


def test_a_models_channels_and_period_are_followed(read):
    channels = (CONTEXT_CHANNELS[1], DEFAULT_CHANNELS[0])
    episode = read(options=ReadOptions(channels=channels, period=2 * TENTH)).episodes[1]
    np.testing.assert_allclose(episode.values[:, :2], [[35.2, 33.6], [15, 15]])
    assert len(episode.truth) == len(episode.overhead.ego) == 30
    with pytest.raises(DataError, match="not 'brake'"):
        read(options=ReadOptions(channels=(Channel("brake"),)))


def test_sites_are_found_at_any_depth_with_their_maps(tmp_path, read):
    for site in "AB":
        write_site(tmp_path / "data" / "recorded_trackfiles" / site, numbers=(0, 1))
    dataset = read_dataset(tmp_path / "data", CONTEXT)
    groups = [f"{site}/vehicle_tracks_00{number}" for site in "AB" for number in (0, 1)]
    assert [episode.group for episode in dataset.episodes[::2]] == groups
    assert_same(dataset.subset([0, 1]), read(options=CONTEXT))


def test_both_files_of_a_recording_give_it_once(tmp_path):
    assert len(read_dataset(sorted(write_site(tmp_path).iterdir())).episodes) == 2


def test_with_no_pedestrian_file_a_recording_has_no_labels(tmp_path, caplog):
    write_site(write_site(tmp_path), numbers=(1,), walkers=None)
    assert read_dataset(tmp_path).labels.tolist() == [1, 1]
    assert "vehicle_tracks_001.csv: left out: with no pedestrian_tracks file" in caplog.text
    assert read_dataset(tmp_path, ReadOptions(labelled=False)).labels.tolist() == [1, 1, 0, 0]
    write_site(tmp_path, numbers=(1,), walkers=[])
    assert read_dataset(tmp_path).labels.tolist() == [1, 1, -1, -1]


def test_a_map_that_is_missing_or_far_away_is_named(tmp_path):
    write_site(tmp_path)
    names = [channel.name for channel in read_dataset(tmp_path, CONTEXT).channels]
    assert names == ["lead_speed", "lead_headway"]
    with pytest.raises(DataError, match="has no map, which crosswalk_distance needs"):
        read_dataset(tmp_path, ReadOptions(channels=CONTEXT_CHANNELS))
    (tmp_path / "map.csv").write_text(MAP.replace("66", "9000"))
    with pytest.raises(DataError, match=r"map\.csv: the map lies nowhere near the drive"):
        read_dataset(tmp_path, CONTEXT)
    assert read_dataset(tmp_path).episodes[0].overhead.road_map is None


def test_velocity_and_heading_are_worked_out_from_the_past_alone(read):
    def bare(steps):
        rows = {"car": [row for row in CARS if row.step <= steps], "pedestrian": WALKERS}
        return read(plain_table(rows, motion=False), CONTEXT).episodes[1]

    whole = bare(60)
    assert whole.start == 2 * TENTH
    assert whole.values[:, 0] == pytest.approx([8, 34.4, 60, -60, 60], abs=1e-3)
    assert whole.values[:, -1] == pytest.approx([0, 4, 60, 4, 60], abs=1e-3)
    assert bare(40).values.tolist() == whole.values[:, :39].tolist()


def test_road_users_may_have_stamps_of_their_own(read):
    def late(cells):
        time, name, kind, x, y, vx, vy, heading = cells
        lag = 0.03 * (name == "1")
        return (
            f"{float(time) - lag:.2f}",
            name,
            kind,
            x,
            float(y) - lag * float(vy),
            vx,
            vy,
            heading,
        )

    for episode in read(edited(late)).episodes:
        assert episode.steps >= 59
        assert episode.values[0] == pytest.approx(15, abs=0.05)


VARIANTS = {
    "windows": TABLE.replace("\n", "\r\n").encode("utf-16"),
    "semicolons": TABLE.replace(",", ";").replace(".", ","),
    "a title": "Recorded on Main Street\n\n" + TABLE.upper().replace(",", ", "),
    "by time": "\n".join(sorted(TABLE.splitlines(), reverse=True)),
    "repeated rows": TABLE + TABLE.splitlines()[5],
    "half a last line": TABLE + "6.1,2,car,0.0,6",
    "since 1970": edited(lambda c: [f"{1.7e9 + float(c[0]):.1f}", *c[1:]]),
    "in nanoseconds": edited(lambda c: [17 * 10**17 + round(float(c[0]) * 1e9), *c[1:]]),
    "other units": edited(
        lambda c: [*c[:3], float(c[3]) * 100, *c[4:7], math.degrees(float(c[7]))],
        header="time (s),id,type,x [cm],y (m),vx,vy,yaw (deg)",
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_other_ways_to_save_it_give_the_same(read, name):
    assert_same(read(VARIANTS[name]), read())


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda c: [*c[:7], math.degrees(float(c[7]))], "its headings do not follow"),
        (lambda c: [*c[:6], float(c[6]) * 3.6, c[7]], "its velocities do not follow"),
        (lambda c: [*c[:5], c[6], c[5], c[7]], "its velocities do not follow"),
    ],
    ids=["degrees", "km/h", "the body's axes"],
)
def test_a_column_that_the_positions_belie_is_not_believed(read, caplog, change, warning):
    text = edited(change)
    assert read(text).episodes[0].values[0] == pytest.approx(15)
    assert read(text, CONTEXT).episodes[0].values[0, 5] == pytest.approx(8)
    assert warning in caplog.text


def test_what_is_left_out_is_said(read, caplog):
    assert read(TABLE.replace("pedestrian", "Pieton") + "7,1,car,,,0,0,0").labels.max() == -1
    assert "'Pieton'" in caplog.text
    assert "holds no pedestrian" in caplog.text
    assert "were left out: 1, the first on line 242" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            TABLE + "\n".join(f"{n / 10},0,car,5,5,0,0,0" for n in STEPS),
            "line 242: its id is in another place .* on line 2;",
        ),
        (TABLE + "9,0,car,abc,5,0,0,0", "line 242: 'abc' under 'x' is no number"),
        (TABLE + "9,0,car,1e300,5,0,0,0", "line 242: 1e\\+300 is too large for x"),
        (edited(lambda c: [round(float(c[0]) * 1000), *c[1:]]), "times are in seconds"),
        (TABLE.replace(",x,", ",x (px),"), "the unit 'px'"),
        (TABLE.replace("vy", "yaw"), "'yaw' and 'heading' mean the same"),
        (TABLE.replace("car", "PKW"), "no track of a motor vehicle; rows of the types 'PKW'"),
    ],
    ids=lambda value: value if len(value) < 99 else "",
)
def test_an_unusable_table_is_named_with_the_cause(read, text, cause):
    with pytest.raises(DataError, match=rf"tracks\.csv.*{cause}"):
        read(text)


@pytest.mark.filterwarnings("error")
def test_damage_raises_only_our_own_errors(read):
    chance = random.Random(0)
    junk = ["", "nan", "inf", "-inf", "1e308", "-4e9", "0", "1e-9", "999", *'"\0\n,é']
    lines = TABLE.splitlines()
    rows = [line.split(",") for line in lines[:6] + lines[61:66] + lines[181:186]]
    refused = 0
    for _ in range(150):
        damaged = [list(row) for row in rows]
        for _ in range(chance.randint(1, 3)):
            chance.choice(damaged)[chance.randrange(8)] = chance.choice(junk)
        text = "\n".join(map(",".join, damaged))
        try:
            dataset = read(text[: chance.choice([None, chance.randrange(len(text))])], CONTEXT)
        except DataError:
            refused += 1
        else:
            assert all(np.isfinite(episode.values).all() for episode in dataset.episodes)
    assert 15 < refused < 135


def test_a_site_with_nothing_to_mark_does_not_stop_the_others(tmp_path, caplog):
    (write_site(tmp_path / "junction") / "map.csv").write_text(MAP)
    (write_site(tmp_path / "motorway", (0, 1), None) / "map.csv").write_text("kind,x1,y1,x2,y2")
    dataset = read_dataset(tmp_path, CONTEXT)
    assert (dataset.channels, dataset.labels.tolist()) == (CONTEXT_CHANNELS, [1, 1])
    assert caplog.text.count("has no crosswalk") == 1
    motorway = read_dataset(tmp_path / "motorway", ReadOptions(context=True, labelled=False))
    assert (motorway.episodes[0].values[1:4] == 60).all()


@pytest.mark.parametrize("kind", ["pedestrian", "pedestrian/bicycle"])
@pytest.mark.parametrize("scales", [(3.6, 3.6), (1, 0)], ids=["km/h", "walkers at 0"])
def test_a_wrong_velocity_moves_no_label(read, kind, scales):
    def change(cells):
        is_walker = cells[2] == "pedestrian"
        velocity = [float(cell) * scales[is_walker] for cell in cells[5:7]]
        return [*cells[:2], kind if is_walker else "car", *cells[3:5], *velocity, cells[7]]

    expected, found = (read(text).episodes[1].truth[-55:] for text in (TABLE, edited(change)))
    assert expected.any()
    assert found.tolist() == expected.tolist()


def test_frame_numbers_given_as_times_are_noticed(read, caplog):
    read(edited(lambda cells: [round(float(cells[0]) * 10), *cells[1:]]))
    assert "times are in seconds" in caplog.text


def test_steps_that_are_faster_than_the_tracks_are_warned_of(read, caplog):
    assert read(options=ReadOptions(period=TENTH // 2)).episodes[0].steps == 119
    assert "so steps of 0.05 s (20 Hz) repeat them" in caplog.text
