import numpy as np
import pytest

from stl_predictor.cli.story import Said, Story, find_story, tell
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel

PERIOD = 500_000_000
STORY = Story(drive=0, stop=10, crossing=40, across=52, end=60)


def drive(crossing=40, stop=10, slowest=0.0, slows_at=None):
    speed, truth = np.full(100, 10.0), np.zeros(100, bool)
    speed[stop : stop + 5] = 0
    speed[slows_at or crossing + 3 : crossing + 12] = slowest
    truth[crossing : crossing + 12] = True
    return Episode("", speed[None], 1, truth=truth, time_to_crosswalk=np.full(100, 3.0))


def drives(*episodes):
    return Dataset((Channel("lead_speed"),), PERIOD, episodes)


def told(*alarms):
    heard = [Said("clear", f"Step {step}.") for step in range(STORY.end)]
    for step in (step for alarm in alarms for step in alarm):
        heard[step] = Said("crossing", f"Step {step}.")
    return tell(STORY, drive(), PERIOD, heard)


def test_the_story_that_ends_first_is_chosen():
    assert find_story(drives(drive(crossing=60), drive())) == STORY._replace(drive=1)


@pytest.mark.parametrize(
    "episode",
    [drive(stop=70), drive(slowest=4.0), drive(slows_at=40), drive(crossing=85)],
    ids=["stops afterwards", "does not stop", "brakes anyway", "ends too soon"],
)
def test_a_drive_that_does_not_fit_is_no_story(episode):
    with pytest.raises(DataError, match="in no drive"):
        find_story(drives(episode))


def test_an_alarm_in_time_is_told_with_what_was_heard():
    assert told(range(45, 54)) == [
        (10, "The lead stops, but nobody is crossing. No alarm.", ("clear", "Step 10.")),
        (40, "A pedestrian steps out, and only the lead can see that.", None),
        (
            45,
            "The alarm comes 2.5 s later, in time, with ego 3.0 s from the crosswalk.",
            ("crossing", "Step 45."),
        ),
        (52, "The pedestrian is across.", None),
        (54, "The alarm ends.", None),
    ]


@pytest.mark.parametrize(
    ("alarms", "words"),
    [
        ([], "the crossing was missed"),
        ([range(46, 60)], "3 s later, too late"),
        ([range(39, 60)], "0.5 s before the pedestrian"),
        ([range(42, 44), range(47, 50)], "goes on again"),
        ([range(6, 8)], "A false alarm."),
    ],
)
def test_a_fault_is_told_as_it_was(alarms, words):
    text = " ".join(beat.text for beat in told(*alarms))
    assert words in text
    assert ("nobody is crossing. No alarm." in text) == ("false" not in words)
