"""A sliding model's scores, step by step from the definitions in docs/command_line.md."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

KINDS = ("stops_for_it", "already_waiting", "in_a_queue", "no_crosswalk", "drives_on")


@dataclass
class Step:
    time: float
    truth: bool
    vote: float | None
    """None if the step is stale, or there is no evidence."""
    is_on: bool
    is_clear: bool
    speed: float
    crosswalk: float
    headway: float
    is_first_sight: bool = False


def steps_of(episode, votes, thresholds, period):
    is_on = False
    for k, vote in enumerate(votes):
        is_on = vote > thresholds.crossing or (is_on and not vote < thresholds.release_level)
        is_answered = not (episode.stale[k] or np.isnan(vote))
        yield Step(
            (episode.start + k * period) / 1e9,
            episode.truth[k],
            vote if is_answered else None,
            is_answered and is_on,
            is_answered and vote < thresholds.clear,
            *episode.values[:, k],
        )


def steps_by_lead(episodes, votes, thresholds, period):
    leads = defaultdict(dict)
    for episode, own in sorted(zip(episodes, votes, strict=True), key=lambda pair: pair[0].start):
        lead = leads[episode.group, episode.lead or episode.name]
        for step in steps_of(episode, own, thresholds, period):
            step.is_first_sight = step.time - period / 1e9 not in lead
            lead.setdefault(step.time, step)
    return [[lead[time] for time in sorted(lead)] for lead in leads.values()]


def crossings_of(steps):
    crossings, was_true = [], False
    for step in steps:
        if step.truth and not was_true:
            crossings.append([])
        if step.truth:
            crossings[-1].append(step)
        was_true = step.truth
    return crossings


def onsets_of(steps):
    """Each step at which the alarm goes on, and whether it was seen to be off just before."""
    was_on = was_watched = False
    for step in steps:
        was_watched &= not step.is_first_sight
        if step.vote is not None:
            if step.is_on and not was_on:
                yield step.time, was_watched
            was_on, was_watched = step.is_on, True


def kind_of(crossing):
    stop = next((step for step in crossing if step.speed < 1.5), None)
    if stop is None:
        return "drives_on"
    if stop.crosswalk > 30:
        return "no_crosswalk"
    if stop.headway < stop.crosswalk:
        return "in_a_queue"
    return "already_waiting" if stop is crossing[0] else "stops_for_it"


def share(flags):
    flags = list(flags)
    return fmean(flags) if flags else None


def scores(episodes, votes, thresholds, period, deadline):
    """The flat scores, and the kinds. The period must be exact in binary, as times are keys."""
    leads = steps_by_lead(episodes, votes, thresholds, period)
    delays, kinds, late_steps, false, under_way = [], [], [], 0, 0
    for steps in leads:
        onsets = list(onsets_of(steps))
        for crossing in crossings_of(steps):
            begin, last = crossing[0].time, crossing[-1].time
            own = [(time, was_off) for time, was_off in onsets if begin - 2 <= time <= last]
            onsets = [onset for onset in onsets if onset not in own]
            late_steps += [step for step in crossing if step.time >= begin + 1]
            if crossing[0].is_first_sight:
                under_way += 1
            else:
                delays.append(next((time - begin for time, was_off in own if was_off), np.inf))
                kinds.append(kind_of(crossing))
        false += len(onsets)
    steps = [step for lead in leads for step in lead]
    hours, found = len(steps) * period / 3600e9, [delay for delay in delays if delay < np.inf]
    flat = {
        "hours": hours,
        "crossings": len(delays),
        "under_way": under_way,
        "detected": share(delay < np.inf for delay in delays),
        "in_time": share(delay <= deadline for delay in delays),
        "delay_median": median(found) if found else None,
        "false_alarms": false,
        "false_alarms_per_hour": false / hours,
        "falsely_on": share(step.is_on and not step.truth for step in steps),
        "clear_in_crossings": share(step.is_clear for step in late_steps),
        "clear_otherwise": share(step.is_clear for step in steps if not step.truth),
    }
    by_kind = {
        kind: [d <= deadline for d, its in zip(delays, kinds, strict=True) if its == kind]
        for kind in KINDS
    }
    return flat, {kind: {"crossings": len(h), "in_time": share(h)} for kind, h in by_kind.items()}
