"""The steps of a data set that count, and the crossings in them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.model.labels import CROSSING
from stl_predictor.signals.stamps import SECOND

HOUR = 3600 * SECOND
EARLY = 2 * SECOND
"""An alarm this long before the ground truth turns true is early, not false."""
REACTION = SECOND
"""So soon after a crossing begins, no driver can have reacted."""


def truth_of(episode: Episode) -> Flags:
    """The ground truth at each step. Where it was not recorded, the label stands for all steps."""
    if episode.truth is None:
        return np.full(episode.steps, episode.label == CROSSING)
    return episode.truth


def stale_of(episode: Episode) -> Flags:
    return np.zeros(episode.steps, bool) if episode.stale is None else episode.stale


class Crossings(NamedTuple):
    """Each array has one entry a crossing. Places are among the counted steps."""

    begins: Indices
    ends: Indices
    is_under_way: Flags
    """It began before its lead was in view."""
    is_timed: Flags
    """Its beginning is known: it is not under way, and has more than an episode's label."""


class _Stretch(NamedTuple):
    """The part of an episode that counts."""

    episode: int
    first: int
    is_new_lead: bool
    unseen: int
    """For how many steps before it nobody followed this lead."""


class CountedSteps:
    """Each lead's steps in order of time, once each, however many vehicles follow that lead.

    The follower that came first keeps the lead until its episode ends. An episode that names no
    lead has one of its own.
    """

    def __init__(self, episodes: Sequence[Episode], period: int) -> None:
        self.episodes, self.period = episodes, period
        self._stretches = list(_stretches(episodes, period))
        numbers, firsts, is_new_lead, unseen = map(np.array, zip(*self._stretches, strict=True))
        sizes = np.array([episodes[number].steps for number in numbers]) - firsts
        self._starts = np.cumsum(sizes) - sizes
        self.episode: Indices = np.repeat(numbers, sizes)
        self.step: Indices = self.pick([np.arange(episode.steps) for episode in episodes])
        """Both [steps]: the number of the episode that each is from, and its step in that."""
        self.is_new_lead = self._at_starts(is_new_lead)
        self.is_first_sight = self._at_starts(is_new_lead | (unseen > 0))
        """[steps]: where nothing is known of the step before."""
        pauses = np.where(is_new_lead, EARLY // period + 1, unseen)
        self.clock: Indices = np.cumsum(self._at_starts(pauses) + 1)
        """[steps]: in steps, with each lead too long after the last for an alarm to be early."""
        self.truth: Flags = self.pick([truth_of(episode) for episode in episodes])
        self.stale: Flags = self.pick([stale_of(episode) for episode in episodes])
        self.has_truth: Flags = np.array([e.truth is not None for e in episodes])[self.episode]
        """[steps]: where the truth was recorded, and is more than the episode's label."""
        self.crossings = self._crossings()

    def __len__(self) -> int:
        return len(self.episode)

    @property
    def hours(self) -> float:
        return len(self) * self.period / HOUR

    def pick(self, by_episode: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """The counted steps of arrays that have an entry for each step of each episode."""
        return np.concatenate([by_episode[each.episode][each.first :] for each in self._stretches])

    def locate(self, place: int) -> tuple[int, int]:
        """A counted step's episode, and its step in that."""
        return int(self.episode[place]), int(self.step[place])

    def earliest_alarms(self) -> Indices:
        """For each crossing, the first place at which an alarm is early, and not false."""
        return self.clock.searchsorted(self.clock[self.crossings.begins] - EARLY // self.period)

    def past_reaction(self) -> Flags:
        """[steps]: in a crossing, and late enough for the lead to have reacted."""
        begins, ends = self.crossings[:2]
        since = np.zeros(len(self), int)
        since[self.truth] = self.clock[self.truth] - np.repeat(self.clock[begins], ends - begins)
        return since * self.period >= REACTION

    def _at_starts(self, by_stretch: NDArray[Any]) -> NDArray[Any]:
        by_step = np.zeros(len(self), by_stretch.dtype)
        by_step[self._starts] = by_stretch
        return by_step

    def _crossings(self) -> Crossings:
        """A crossing that is there both before and after its lead was out of view is one."""
        continues = self.truth & np.r_[False, self.truth[:-1]] & ~self.is_new_lead
        begins = np.flatnonzero(self.truth & ~continues)
        ends = np.flatnonzero(self.truth & ~np.r_[continues[1:], False]) + 1
        has_truth, is_first = self.has_truth[begins], self.is_first_sight[begins]
        return Crossings(begins, ends, has_truth & is_first, has_truth & ~is_first)


def _stretches(episodes: Sequence[Episode], period: int) -> Iterator[_Stretch]:
    followers: dict[object, list[int]] = defaultdict(list)
    for number, episode in enumerate(episodes):
        followers[(episode.group, episode.lead) if episode.lead else number].append(number)
    for numbers in followers.values():
        end = None
        for number in sorted(numbers, key=lambda number: episodes[number].start):
            episode = episodes[number]
            unseen = 0 if end is None else round((episode.start - end) / period)
            if -unseen < episode.steps:
                yield _Stretch(number, max(-unseen, 0), end is None, max(unseen, 0))
                end = episode.start + episode.steps * period
