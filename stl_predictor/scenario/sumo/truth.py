"""The ground truth of a run: hindsight on the true tracks, which no sensor has blurred."""

import numpy as np
from scipy.ndimage import binary_closing, uniform_filter1d

from stl_predictor.arrays import Flags, Indices
from stl_predictor.data.traffic.hindsight import crossing_truth
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.scenario.recording.object_lists import ObjectTable

_STRIDE_STEPS = 5


class Truth:
    """Worked out once for each vehicle, and only for those that are asked about."""

    def __init__(self, traffic: ObjectTable) -> None:
        self._traffic = traffic
        self._pedestrians = _at_steady_pace(traffic.select(~traffic.is_vehicle).tracks())
        self._known: dict[int, tuple[Indices, Flags]] = {}

    def at(self, vehicle: int, stamps: Indices) -> Flags:
        """Whether a pedestrian is crossing ahead of the vehicle, at these of its stamps."""
        if vehicle not in self._known:
            own = self._traffic.select(np.flatnonzero(self._traffic.ids == vehicle)).tracks()
            crossing = crossing_truth(own.path(slice(None)), own.length[0], self._pedestrians)
            self._known[vehicle] = own.stamps, _without_short_pauses(crossing)
        own_stamps, crossing = self._known[vehicle]
        return crossing[np.searchsorted(own_stamps, stamps)]


def _without_short_pauses(crossing: Flags) -> Flags:
    """A pedestrian who sidesteps at the edge of the lane is still making the same crossing."""
    return crossing | binary_closing(crossing, np.ones(_STRIDE_STEPS))


def _at_steady_pace(pedestrians: Tracks) -> Tracks:
    """SUMO draws a pace anew at each step, which would make one crossing flicker into several."""
    tracks = pedestrians.in_order()
    pace = np.abs(tracks.velocity)
    for rows in tracks.each():
        pace[rows] = uniform_filter1d(pace[rows], _STRIDE_STEPS, mode="nearest")
    return tracks._replace(velocity=pace * tracks.facing).by_time()
