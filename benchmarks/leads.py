"""How often the wrong vehicle is the lead in real traffic, judged with hindsight.

Run as `python -m benchmarks.leads FOLDER`, where the folder holds INTERACTION's
`recorded_trackfiles`.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from stl_predictor.data import ReadOptions
from stl_predictor.data.traffic.hindsight import label_vehicles
from stl_predictor.data.traffic.track_recording import TrackRecording
from stl_predictor.data.traffic.tracks import Tracks

# In metres and seconds.
STANDING, PARKED_WITHIN, PARKED_FOR = 0.5, 3.0, 30.0
BEHIND, SAME_LINE, MARGIN = 30.0, 1.5, 2.0


def parked_rows(vehicles: Tracks) -> np.ndarray:
    """Those of the vehicles that are long in view and never move."""
    parked = np.zeros(len(vehicles.ids), dtype=bool)
    for rows in vehicles.each():
        stays = np.abs(vehicles.position[rows] - vehicles.position[rows][0]).max() < PARKED_WITHIN
        parked[rows] = stays and np.ptp(vehicles.stamps[rows]) >= PARKED_FOR * 1e9
    return parked


def count_mistakes(path: Path) -> Counter[str]:
    """In steps of the egos that move."""
    recording = TrackRecording(path, ReadOptions())
    vehicles = recording.vehicles
    parked = parked_rows(vehicles)
    stands = (np.abs(vehicles.velocity) < STANDING) & ~parked
    waits = stands & label_vehicles(vehicles, recording.pedestrians, stands)
    lead_of = np.full(len(parked), -1)
    for following in recording.followings:
        lead_of[following.ego] = following.lead
    leads = lead_of[~parked & (lead_of >= 0)]
    counts = Counter({"with a lead": len(leads), "parked": int(parked[leads].sum())})
    for ego in vehicles.each():
        if parked[ego.start]:
            continue
        line = vehicles.position[ego]
        driven = np.cumsum(np.abs(np.diff(line, prepend=line[0])))
        meanwhile = waits & np.isin(vehicles.stamps, vehicles.stamps[ego])
        for row in np.flatnonzero(meanwhile & (vehicles.ids != vehicles.ids[ego.start])):
            # Ego is behind the car if it goes on to drive over the car's place, the same way.
            now = int(vehicles.stamps[ego].searchsorted(vehicles.stamps[row]))
            misses = np.abs(line - vehicles.position[row])
            there = int(misses.argmin())
            is_along = (vehicles.facing[ego][there] / vehicles.facing[row]).real > 0.7
            if misses[there] < SAME_LINE and is_along and 0 < driven[there] - driven[now] < BEHIND:
                lead = lead_of[ego.start + now]
                is_beyond = abs(vehicles.position[lead] - line[now]) > misses[now] + MARGIN
                counts["behind"] += 1
                counts["no lead"] += lead < 0
                counts["beyond"] += lead >= 0 and is_beyond
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sites: dict[str, Counter[str]] = {}
    for file in sorted(parser.parse_args().folder.rglob("vehicle_tracks_*.csv")):
        sites.setdefault(file.parent.name, Counter()).update(count_mistakes(file))
    sites["All"] = sum(sites.values(), Counter())
    rows = [
        [
            site,
            counts["behind"],
            *(f"{counts[key] / max(counts['behind'], 1):.1%}" for key in ("beyond", "no lead")),
            counts["with a lead"],
            f"{counts['parked'] / max(counts['with a lead'], 1):.2%}",
        ]
        for site, counts in sites.items()
    ]
    waiting = ["Steps behind a waiting car", "The lead is beyond it", "There is no lead"]
    header = ["Site", *waiting, "Steps with a lead", "The lead is parked"]
    print_table("The choice of lead", header, rows)


if __name__ == "__main__":
    main()
