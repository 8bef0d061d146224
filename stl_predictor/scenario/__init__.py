"""The crosswalk scenario, the worlds that act it out, and the recorder that writes it as bags."""

from stl_predictor.scenario.carla.collection import collect
from stl_predictor.scenario.simulation import simulate, simulate_dataset

__all__ = ["collect", "simulate", "simulate_dataset"]
