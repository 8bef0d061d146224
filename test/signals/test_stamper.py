import pytest

from stl_predictor.signals.stamper import ZERO_STAMP_PATIENCE, Stamper


def times(stamper, arrivals, feed):
    placed = [each for arrival in arrivals for each in stamper.place(*arrival, None)]
    return [stamp for name, stamp, _ in placed if name == feed]


@pytest.mark.parametrize(("following", "expected"), [(50, [0, 0, 50]), (5000, [5000])])
def test_a_zero_is_a_time_only_if_the_next_stamp_is_near(following, expected):
    stamper = Stamper(["a"], gap=100)
    assert times(stamper, [("a", 0, 1), ("a", 0, 2), ("a", following, 3)], "a") == expected
    assert stamper.dropped["zero stamp"] == 3 - len(expected)


def test_only_zeros_give_way_to_the_time_of_receipt():
    stamper, receipts = Stamper(["a"], gap=100), range(7, 7 + 2 * ZERO_STAMP_PATIENCE)
    assert times(stamper, [("a", 0, received) for received in receipts], "a") == [*receipts]
    assert stamper.zero_stamped == {"a"}
    assert times(stamper, [("a", 5000, 99)], "a") == [5000]
    assert not stamper.zero_stamped


@pytest.mark.parametrize("slowness", [1, 2, 10])
def test_a_message_with_no_stamp_keeps_its_place_at_any_speed(slowness):
    arrivals = []
    for stamp in range(100, 1000, 100):
        arrivals += [("a", stamp, slowness * stamp), ("b", None, slowness * (stamp + 70))]
    assert times(Stamper("ab", gap=1000), arrivals, "b") == [*range(170, 1000, 100)]


@pytest.mark.parametrize(("next_stamp", "expected"), [(400, 350), (5300, 2800)])
def test_a_pause_of_the_simulator_is_told_from_a_silent_topic(next_stamp, expected):
    arrivals = [("a", stamp, stamp) for stamp in (100, 200, 300)]
    arrivals += [("b", None, 2800), ("a", next_stamp, 5300)]
    assert times(Stamper("ab", gap=1000), arrivals, "b") == [expected]


def test_what_comes_before_the_first_stamp_has_no_place():
    arrivals = [("b", None, 990), ("b", None, 1000), ("a", 10, 1000)]
    assert times(Stamper("ab", gap=1000), arrivals, "b") == [10]


def test_what_waits_too_long_for_a_stamp_is_dropped():
    stamper = Stamper("ab", gap=1000, max_wait=250)
    arrivals = [("a", 100, 100), *(("b", None, at) for at in range(200, 1000, 100))]
    assert times(stamper, [*arrivals, ("a", 1000, 1000)], "b") == [700, 800, 900]
    assert stamper.dropped.total() == 5
