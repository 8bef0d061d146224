"""Map files to a `RoadMap`."""

from stl_predictor.data.traffic.maps.formats import find_map, read_map, read_shared_map

__all__ = ["find_map", "read_map", "read_shared_map"]
