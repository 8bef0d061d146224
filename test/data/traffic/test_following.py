import cmath

import numpy as np
import pytest

from scenes import Row, lead_samples, mended, tracks
from stl_predictor.data.traffic.following import Traffic
from stl_predictor.signals.scene.lead import LeadRule
from stl_predictor.signals.scene.road_map import RoadMap


def wandering(random, name):
    """A vehicle that turns, stops and drops out of sight. Ego, which is number 0, stays in it."""
    first, end = (0, 120) if name == 0 else sorted(random.integers(0, 120, 2))
    position = complex(random.uniform(0, 70), random.uniform(-7, 7)) if name else 0j
    position += 0.4 * first
    speed, yaw, rows, hidden = random.uniform(0, 8), 0.0, [], 0
    height = random.choice([0, 0, 0, 5.0]) if name else 0.0
    for step in range(first, end):
        speed, yaw = max(speed + random.normal(0, 0.5), 0), yaw + random.normal(0, 0.02)
        velocity = speed * cmath.exp(1j * yaw)
        position += velocity / 10
        hidden = random.integers(1, 9) if name and random.random() < 0.05 else max(hidden - 1, 0)
        if not hidden:
            flip = np.pi * (name and random.random() < 0.1)
            rows.append(Row(step, name, position, velocity, yaw + flip, height))
    return rows


@pytest.mark.parametrize("seed", range(12))
def test_a_table_gives_what_the_live_tracker_does(seed):
    random = np.random.default_rng(seed)
    rows = [row for name in range(14) for row in wandering(random, name)]
    lines = [[x, -20, x + random.uniform(-5, 5), 20] for x in random.uniform(0, 150, 8)]
    road_map = RoadMap(lines[:5], lines[5:])
    live = [[]]
    for sample in lead_samples(rows[:120], rows, road_map):
        if sample.lead is None:
            live.append([])
        else:
            relative = *sample.state.position, *sample.state.velocity
            live[-1].append([sample.stamp, sample.lead.name, *relative, *sample.context.values()])
    live = [samples for samples in live if samples]

    traffic = Traffic(mended(rows))
    vehicles, names = traffic.vehicles, tracks(rows).ids[mended(rows).source]
    followings = list(traffic.followings(vehicles.select(next(vehicles.each())), LeadRule()))
    assert len(followings) == len(live) > 0
    for following, samples in zip(followings, live, strict=True):
        lead = vehicles.select(following.lead)._replace(ids=names[following.lead])
        context = traffic.context(following.lead, vehicles.facing[following.ego], road_map).values()
        table = np.array([lead.stamps, lead.ids, *traffic.relative(following), *context])
        np.testing.assert_allclose(table.T, samples, rtol=0, atol=1e-6)
