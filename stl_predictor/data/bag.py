"""Opens a rosbag of any kind, as a stream of messages."""

from stl_predictor.data.bags.bag import Bag, Topic, open_bag
from stl_predictor.data.sources import find_bags

__all__ = ["Bag", "Topic", "find_bags", "open_bag"]
