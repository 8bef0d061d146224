"""The demo's story: a lead that stops for something else, and then for a pedestrian.

The story is found from the ground truth and the lead's speed alone. It is told with the answers
that it is given, whether or not they are right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, runs
from stl_predictor.counting.alarms import DEADLINE, Scorer
from stl_predictor.counting.steps import CountedSteps, truth_of
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.model.labels import CROSSING, NAMES
from stl_predictor.signals.stamps import SECOND, nanoseconds

_STANDING = 0.3
"""In m/s, which is well above the odometry's noise."""
_STEADY_TIME, _STEADY_SPEED = SECOND // 2, 0.5
"""So long before and after the pedestrian steps out, the speed may vary by so many m/s."""
_EPILOGUE = 4 * SECOND


class Story(NamedTuple):
    """The steps at which things happen in one drive of a data set."""

    drive: int
    stop: int
    crossing: int
    across: int
    end: int


class Said(NamedTuple):
    """What the predictor published at one step."""

    answer: str
    explanation: str


class Beat(NamedTuple):
    step: int
    text: str
    said: Said | None = None


def find_story(dataset: Dataset) -> Story:
    """The one that ends soonest after its drive's start, so that it is quick to play."""
    row = [channel.name for channel in dataset.channels].index("lead_speed")
    stories = [
        story
        for drive, episode in enumerate(dataset.episodes)
        if (story := _story_of(drive, episode.values[row], truth_of(episode), dataset.period))
    ]
    if not stories:
        raise DataError("in no drive does the lead stop for something else before a pedestrian")
    return min(stories, key=lambda story: story.end)


def _story_of(drive: int, speed: Floats, truth: Flags, period: int) -> Story | None:
    """The lead must stop, drive on, and then brake to a stop for the drive's first pedestrian."""
    (begins, ends), (stops, restarts) = runs(truth), runs(speed < _STANDING)
    if not (len(begins) and len(stops) and restarts[0] < begins[0]):
        return None
    crossing, across = int(begins[0]), int(ends[0])
    end, steady = across + _EPILOGUE // period, _STEADY_TIME // period
    # If the lead is slowing anyway, an alarm may be luck and not its answer to the pedestrian.
    was_steady = np.ptp(speed[max(crossing - steady, 0) : crossing + steady + 1]) < _STEADY_SPEED
    if was_steady and speed[crossing:across].min() < _STANDING and end < len(speed):
        return Story(drive, int(stops[0]), crossing, across, end)
    return None


def tell(story: Story, episode: Episode, period: int, heard: Sequence[Said]) -> list[Beat]:
    """What happened, with every alarm that was heard, in the order of time."""
    is_on = np.array([said.answer == NAMES[CROSSING] for said in heard])
    is_quiet = not is_on[: story.stop + 1].any()
    stop = f"The lead stops, but nobody is crossing.{' No alarm.' if is_quiet else ''}"
    beats = [
        Beat(story.stop, stop, heard[story.stop]),
        Beat(story.crossing, "A pedestrian steps out, and only the lead can see that."),
        Beat(story.across, "The pedestrian is across."),
    ]
    votes = np.r_[is_on, np.full(episode.steps - len(heard), np.nan)]
    matched = Scorer(CountedSteps([episode], period), [votes]).alarms(votes > 0)
    if matched.detections[0] < 0:
        beats.append(Beat(story.across, "No alarm came: the crossing was missed."))
    for onset, release in np.c_[runs(is_on)].tolist():
        if onset in matched.detections:
            text = _timing(episode, onset, (onset - story.crossing) * period)
        else:
            text = "A false alarm." if onset in matched.false else "The alarm goes on again."
        beats.append(Beat(onset, text, heard[onset]))
        if release < len(heard):
            beats.append(Beat(release, "The alarm ends."))
    return sorted(beats, key=lambda beat: beat.step)


def _timing(episode: Episode, onset: int, delay: int) -> str:
    assert episode.time_to_crosswalk is not None
    verdict = "in time" if delay <= nanoseconds(DEADLINE) else "too late"
    when = f"{abs(delay) / SECOND:g} s {'before the pedestrian' if delay < 0 else 'later'}"
    warning = episode.time_to_crosswalk[onset]
    return f"The alarm comes {when}, {verdict}, with ego {warning:.1f} s from the crosswalk."
