import cmath
import math

import numpy as np
import pytest

from scenes import TENTH, lead_samples, moving, odometry, on_a_circle, stopping
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.lead import LeadTracker
from stl_predictor.signals.scene.road_map import RoadMap

EDGES = [[60, -5, 60, 5], [64, -5, 64, 5]]
OUTLINE = [*EDGES, [60, -5, 64, -5], [60, 5, 64, 5]]
MAP = RoadMap(OUTLINE, [[58, -3, 58, 1.75]])
STEPS = range(80)
LEAD = moving(1, stopping(20, speed=10, braking=2, at=1), STEPS)  # It comes to rest at 55 m.
EGO = moving(0, stopping(0, speed=10, braking=2, at=1), STEPS)


def contexts(vehicles, ego=EGO, road_map=MAP):
    samples = lead_samples(ego, vehicles, road_map)
    return {sample.stamp // TENTH: sample.context for sample in samples if sample.lead}


def test_the_values_of_a_lead_that_stops_before_a_crosswalk():
    found = contexts(LEAD + moving(2, lambda t: 70, STEPS))
    assert list(found[0]) == [channel.name for channel in CONTEXT_CHANNELS]
    assert list(found[0].values()) == pytest.approx([10, 40, 38, -60, 50])
    assert list(found[30].values()) == pytest.approx([6, 14, 12, 5, 24])
    assert list(found[79].values()) == pytest.approx([0, 5, 3, 5, 15])


def test_with_nothing_ahead_every_distance_is_the_cap():
    found = contexts(LEAD, road_map=RoadMap([[-9, -5, -9, 5], [60, 3, 60, 9]], []))
    assert list(found[30].values()) == pytest.approx([6, 60, 60, 60, 60])


def test_how_ego_drives_makes_no_difference():
    cruising = contexts(LEAD, moving(0, lambda t: 4 * t, STEPS))
    assert cruising == contexts(LEAD)
    late = contexts(LEAD, moving(0, lambda t: -70 + 20 * t, range(50)))
    assert min(late) > 20
    assert late == {step: cruising[step] for step in late}


def test_later_messages_make_no_difference():
    whole = contexts(LEAD)
    assert contexts(LEAD[:25], EGO[:25]) == {step: whole[step] for step in range(25)}


@pytest.mark.parametrize("segments", [OUTLINE, EDGES, EDGES[:1]], ids=["outline", "edges", "line"])
def test_the_distance_is_below_zero_on_a_crosswalk(segments):
    lead = moving(1, lambda t: 50.5 + 10 * t, range(20))
    found = contexts(lead, EGO[:20], RoadMap(segments, []))
    distances = [context["crosswalk_distance"] for context in found.values()]
    on_it = 12 if len(segments) == 1 else 16
    assert distances == pytest.approx([9.5 - step for step in range(on_it)] + [60] * (20 - on_it))


def test_the_sample_says_where_the_crosswalk_is():
    assert lead_samples(EGO[:1], LEAD, MAP)[0].crosswalk == pytest.approx((60, 0, 0))
    assert lead_samples(EGO[:1], LEAD)[0].crosswalk is None


def test_a_crosswalk_round_a_bend_is_found():
    lead = moving(1, lambda t: on_a_circle(20, 6 * t), range(11))
    ego = moving(0, lambda t: -12 + 6 * t, range(11))
    inner, outer = (20j + (on_a_circle(20, 21) - 20j) * scale for scale in (0.9, 1.1))
    road_map = RoadMap([[inner.real, inner.imag, outer.real, outer.imag]], [])
    assert contexts(lead, ego, road_map)[10]["crosswalk_distance"] == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(moving(2, lambda t: 70 + 3.5j, STEPS), id="in the next lane"),
        pytest.param(moving(2, lambda t: 90 - 5 * t, STEPS), id="oncoming"),
        pytest.param([r._replace(z=8.0) for r in moving(2, lambda t: 70, STEPS)], id="overhead"),
        pytest.param(EGO, id="ego"),
    ],
)
def test_what_gives_no_headway(other):
    assert contexts(LEAD + other)[30]["lead_headway"] == 60


def test_noise_dropouts_and_a_flipped_box_leave_the_values_near_the_truth():
    random = np.random.default_rng(0)
    seen = [
        row._replace(
            position=row.position + complex(*random.normal(0, 0.1, 2)),
            velocity=row.velocity + complex(*random.normal(0, 0.1, 2)),
            yaw=random.normal(0, 0.02) + math.pi * random.integers(2),
        )
        for row in LEAD
        if row.step % 10 not in (4, 5, 6)
    ]
    exact, found = contexts(LEAD), contexts(seen)
    assert len(found) == len(seen)
    for step, context in found.items():
        expected = exact[step]["crosswalk_distance"]
        assert context["crosswalk_distance"] == pytest.approx(expected, abs=0.5)
        if step > 45:
            assert context["stop_margin"] == pytest.approx(5, abs=1.5)


def test_a_lead_with_no_orientation_keeps_its_course_at_rest():
    turn = cmath.exp(2j)
    lead, ego = (
        [r._replace(position=r.position * turn, velocity=r.velocity * turn, yaw=yaw) for r in rows]
        for rows, yaw in ((LEAD, 0.0), (EGO, 2.0))
    )
    a, b = (60 - 5j) * turn, (60 + 5j) * turn
    found = contexts(lead, ego, RoadMap([[a.real, a.imag, b.real, b.imag]], []))
    assert found[79]["crosswalk_distance"] == pytest.approx(5)


def named_context(tracker, step, x):
    tracker.push_ego(step * TENTH, odometry(x - 20))
    return tracker.push_others(step * TENTH, odometry(x))[0].context


def test_only_what_the_data_allows_is_given():
    assert list(named_context(LeadTracker(), 0, 20)) == ["lead_speed"]
    assert len(named_context(LeadTracker(road_map=MAP), 0, 20)) == 4


def test_a_map_is_a_problem_while_it_is_far_from_the_drive():
    tracker = LeadTracker(road_map=MAP)
    assert list(named_context(tracker, 0, -9000)) == ["lead_speed"]
    assert "nowhere near the drive: it is around (61, 0), 9,058 m" in tracker.map_problem
    assert named_context(tracker, 9000, 20)["crosswalk_distance"] == 40
    assert tracker.map_problem is None
    assert list(named_context(tracker, 18000, 9000)) == ["lead_speed"]
