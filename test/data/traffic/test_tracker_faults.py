"""Each drive is read twice: as a track table, and as a bag with an object list."""

import cmath
from functools import cache

import numpy as np
import pytest

from crosswalk_drive import (
    BEYOND,
    CROSSWALK,
    EGO,
    LEAD,
    MODEL,
    PEDESTRIAN,
    STEPS,
    changed,
    shifted,
    turned,
    with_ordinary_faults,
)
from data.bag_writing import build, stamped, write_bag
from scenes import CAR, TENTH, UNKNOWN, WALKER, moving, plain_table
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.model import Predictor
from stl_predictor.model.labels import CLEAR, CROSSING

WAITING = range(70, 140)
TYPES = {CAR: "car", WALKER: "pedestrian", UNKNOWN: "unknown"}


def write_table(folder, ego, others, motion=True):
    by_type = {name: [row for row in others if row.kind == kind] for kind, name in TYPES.items()}
    by_type["car"] = ego + by_type["car"]
    (folder / "tracks.csv").write_text(plain_table(by_type, motion))
    return folder / "tracks.csv"


def state(row, velocity, pose, twist):
    half_turn = cmath.exp(0.5j * row.yaw)
    return {
        f"{pose}__position__x": row.position.real,
        f"{pose}__position__y": row.position.imag,
        f"{pose}__orientation__z": half_turn.imag,
        f"{pose}__orientation__w": half_turn.real,
        f"{twist}__linear__x": velocity.real,
        f"{twist}__linear__y": velocity.imag,
    }


@cache  # The drives share most of their rows.
def entry(row):
    fields = state(row, row.velocity, "pose", "twist")
    return build("derived_object_msgs/msg/Object", id=row.name, classification=row.kind, **fields)


@cache
def odometry(row):
    fields = state(row, row.velocity * cmath.exp(-1j * row.yaw), "pose__pose", "twist__twist")
    return stamped("nav_msgs/msg/Odometry", row.step * TENTH, "map", **fields)


def write_object_bag(folder, ego, others):
    messages = []
    for own in ego:
        stamp, objects = own.step * TENTH, [entry(row) for row in others if row.step == own.step]
        listed = stamped("derived_object_msgs/msg/ObjectArray", stamp, "map", objects=objects)
        messages += [("/ego/odometry", stamp, odometry(own)), ("/objects", stamp, listed)]
    return write_bag(folder / "bag", messages)


class Drive:
    """What is read of ego's drive, by step."""

    def __init__(self, path):
        episodes = read_dataset(path, ReadOptions(context=True)).episodes
        self.episodes = [e for e in episodes if "_behind_" not in e.name or "/0_behind" in e.name]
        self.values, self.answers, self.crossing = {}, {}, []
        for episode in self.episodes:
            predictor = Predictor(MODEL)
            for number, values in enumerate(episode.values.T.tolist()):
                step = episode.start // TENTH + number
                stale = episode.stale is not None and episode.stale[number]
                self.answers[step] = predictor.update(values, stale).label
                self.values[step] = dict(zip([c.name for c in MODEL.channels], values, strict=True))
                self.crossing += [step] * bool(episode.truth[number])

    def said(self, steps):
        return {self.answers.get(step) for step in steps}

    def channel(self, name, steps=None):
        return [self.values[step][name] for step in steps or self.values]


@pytest.fixture(params=[write_table, write_object_bag], ids=["table", "bag"])
def write(request):
    return request.param


@pytest.fixture
def read(write, tmp_path_factory):
    def run(others, ego=EGO, crosswalk=CROSSWALK, write=write):
        folder = tmp_path_factory.mktemp("drive")
        lines = [f"crosswalk,{','.join(map(str, line))}" for line in crosswalk]
        (folder / "map.csv").write_text(
            "\n".join(["kind,x1,y1,x2,y2", "stop_line,0,9,0,12", *lines])
        )
        return Drive(write(folder, ego, others))

    return run


def assert_as_clean(drive):
    assert len(drive.episodes) == 1
    assert drive.crossing == list(range(85, 133))
    assert (drive.said(range(5, 30)), drive.said(WAITING)) == ({CLEAR}, {CROSSING})


def test_the_clean_drive(read, caplog):
    assert_as_clean(read(LEAD + BEYOND + PEDESTRIAN))
    assert [line for line in caplog.messages if "hindsight" not in line] == []


@pytest.mark.parametrize("yaw", [0, 0.05, np.pi], ids=["straight", "skewed", "back to front"])
def test_a_car_that_already_waits_is_the_lead(read, yaw):
    waiting = changed(moving(1, lambda t: 60 + 0.8j, STEPS), STEPS, yaw=yaw)
    drive = read(waiting + BEYOND + PEDESTRIAN, ego=EGO[:139])
    assert drive.said(range(35, 140)) == {CROSSING}
    assert set(drive.channel("lead_speed")) == {0}


def test_a_car_that_already_waits_in_a_table_of_positions_alone_is_the_lead(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.02, (len(STEPS), 2)) @ [1, 1j]
    waiting = moving(1, lambda t: 60, STEPS)
    waiting = [row._replace(position=60 + off) for row, off in zip(waiting, noise, strict=True)]
    (tmp_path / "map.csv").write_text("kind,x1,y1,x2,y2\ncrosswalk,-2,65,2,65")
    ego, others = (turned(rows, np.pi / 2) for rows in (EGO[:139], waiting + BEYOND))
    assert Drive(write_table(tmp_path, ego, others, motion=False)).said(range(5, 140)) == {CROSSING}


def test_a_car_that_was_seen_to_stop_in_the_next_lane_is_the_lead(read):
    late = moving(0, lambda t: -60 + 8 * t + 3.5j, STEPS[:130])
    assert read(LEAD + PEDESTRIAN, ego=late).said(range(80, 130)) == {CROSSING}


def test_a_car_parked_at_the_kerb_is_not_the_lead(read):
    parked = [
        row for n in (0, 1) for row in moving(5 + n, lambda t, n=n: 30 + 25 * n - 2.4j, STEPS)
    ]
    assert_as_clean(read(LEAD + parked + PEDESTRIAN))


@pytest.mark.parametrize("unseen", [0, 4])
def test_a_waiting_lead_that_gets_a_new_id_is_the_same_lead(read, unseen):
    renamed = changed(shifted(LEAD[80 + unseen :], 0.4), STEPS, name=77)
    assert_as_clean(read(LEAD[:80] + renamed + BEYOND + PEDESTRIAN))


@pytest.mark.parametrize("lane", [0, 3.5j])
def test_no_car_beyond_takes_over_from_a_waiting_lead_that_is_hidden(read, lane):
    drive = read(LEAD[:90] + LEAD[105:] + BEYOND + PEDESTRIAN, ego=shifted(EGO, lane))
    assert CLEAR not in drive.said(WAITING)
    assert drive.said(range(107, 140)) == {CROSSING}


def test_objects_that_share_an_id_are_told_apart_by_place(read, write, caplog):
    others = LEAD + BEYOND + PEDESTRIAN
    assert_as_clean(read(changed(others, range(90, 100), name=1)))
    assert "share an id" in caplog.text
    if write is write_table:
        with pytest.raises(DataError, match="its id is in another place at the same time"):
            read(changed(others, STEPS, name=1))
    else:
        assert_as_clean(read(changed(others, STEPS, name=1)))


def test_a_few_rows_that_repeat_an_id_and_a_time_are_warned_of(read, caplog):
    drive = read(shifted(LEAD[90:93], 0.6) + LEAD + PEDESTRIAN)
    assert_as_clean(drive)
    assert drive.channel("crosswalk_distance", WAITING) == pytest.approx([5] * len(WAITING))
    assert "share an id" in caplog.text


def test_an_id_that_passes_to_a_far_vehicle_makes_two_tracks(read, write, caplog):
    def bare(folder, ego, others):
        return write(folder, ego, others, *[False] * (write is write_table))

    drive = read(shifted(LEAD, 200, since=20), write=bare)
    assert max(drive.channel("lead_speed")) == pytest.approx(8, abs=0.01)
    assert max(drive.values) == 19
    assert "impossible speed" in caplog.text


def test_a_waiting_lead_whose_box_leaps_once_stays_the_lead(read):
    lead = LEAD[:90] + shifted(LEAD[90:91], 3j) + LEAD[91:]
    assert_as_clean(read(lead + BEYOND + PEDESTRIAN, ego=shifted(EGO, 3.5j)))


def test_an_impossible_velocity_is_not_believed(read, caplog):
    drive = read(changed(LEAD, [20], velocity=762 + 0j))
    assert max(drive.channel("lead_speed")) == pytest.approx(8, abs=0.01)
    assert "impossible speed" in caplog.text


@pytest.mark.parametrize("offset", [0.6, 2.5 + 1.5j, -0.6])
def test_a_second_box_on_the_lead_is_no_queue(read, offset):
    drive = read(changed(shifted(LEAD[40:], offset), STEPS, name=77) + LEAD + PEDESTRIAN)
    assert_as_clean(drive)
    assert set(drive.channel("lead_headway")) == {60}


def test_a_car_just_ahead_of_the_lead_is_a_queue(read):
    drive = read(changed(shifted(LEAD, 4.8), STEPS, name=77) + LEAD)
    assert drive.channel("lead_headway", STEPS) == pytest.approx([4.8] * len(STEPS), abs=1e-3)


def test_a_pedestrian_counts_from_before_their_class_was_known(read):
    assert_as_clean(read(LEAD + changed(PEDESTRIAN, range(100), kind=UNKNOWN)))


def test_a_drive_whose_objects_have_no_class_is_refused_with_that_reason(read, write):
    ego = EGO if write is write_object_bag else []
    with pytest.raises(DataError, match="every object is unclassified"):
        read(changed(LEAD + PEDESTRIAN, STEPS, kind=UNKNOWN), ego)


@pytest.mark.parametrize(("jump", "since"), [(6j, 50), (6j, 90), (-3j, 90), (20, 90)])
def test_a_jump_of_all_positions_gives_unknown_until_the_lead_drives_on(read, caplog, jump, since):
    drive = read(shifted(LEAD + PEDESTRIAN, jump, since), shifted(EGO, jump, since))
    assert not drive.said(range(since, 140)) & {CLEAR, CROSSING}
    assert drive.said(range(160, 170)) == {CLEAR}
    assert drive.crossing in (list(range(85, 133)), [s for s in range(85, 133) if s != since])
    assert "positions have jumped" in caplog.text


def test_off_the_map_is_unknown_whenever_it_happens(read, caplog):
    drive = read(shifted(LEAD + PEDESTRIAN, 1e5, 20), shifted(EGO, 1e5, 20))
    assert drive.said(range(5, 20)) == {CLEAR}
    assert not drive.said(range(20, 180)) & {CLEAR, CROSSING}
    assert "lies far from the map" in caplog.text


def test_a_map_with_no_crosswalk_gives_unknown(read):
    drive = read(LEAD + PEDESTRIAN, crosswalk=[])
    assert len(drive.answers) == len(STEPS)
    assert not drive.said(STEPS) & {CLEAR, CROSSING}


@pytest.mark.parametrize("angle", [0.5, 2, np.pi])
def test_a_twist_in_each_objects_own_axes_is_put_right(write, tmp_path, caplog, angle):
    cars = [turned(moving(n, lambda t, n=n: 15 * n + 8 * t, STEPS[:50]), angle) for n in (0, 1, 2)]
    others = changed(cars[1] + cars[2], STEPS, velocity=8 + 0j)
    episode = read_dataset(write(tmp_path, cars[0], others)).episodes[0]
    np.testing.assert_allclose(episode.values[3:, -35:], 0, atol=0.01)
    assert "velocities do not follow" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_faults_change_no_crossing_and_make_no_alarm_clear(read, seed):
    lane = 3.5j * (seed % 2)
    tracks = [shifted(rows, lane) for rows in (LEAD, BEYOND, PEDESTRIAN)]
    crosswalk = [[65, -9, 65, 9]]
    others = with_ordinary_faults(seed, tracks)
    clean = read([row for rows in tracks for row in rows], crosswalk=crosswalk)
    faulty = read(others, crosswalk=crosswalk)
    assert len(faulty.episodes) == len(clean.episodes) == 1
    # A dropout holds the last sample, so whatever begins or ends in it does so that much later.
    assert (np.diff(faulty.crossing) == 1).all()
    assert len(set(faulty.crossing) ^ set(clean.crossing)) <= 8
    alarms = [step for step, answer in clean.answers.items() if answer == CROSSING]
    seen = {row.step for row in others if row.name % 100 == 1}
    late = 0 if seen.issuperset(range(alarms[0] - 4, alarms[0] + 1)) else 4
    assert len(alarms) > 100
    assert CLEAR not in faulty.said(alarms[late:])
