"""`stl-predictor play`"""

import argparse
import itertools
import math
from os.path import expanduser
from pathlib import Path

from stl_predictor.cli.reading import definition_folders
from stl_predictor.data.bag import find_bags, open_bag
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import OptionError, StlPredictorError, missing_extra

_SLOWEST = 0.001


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bags", nargs="+", metavar="BAG", help="bags, or folders of them")
    add(
        "--speed",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="how many times faster than recorded (default: 1)",
    )
    add("--loop", action="store_true", help="start again at the end, until interrupted")
    add("--clock", action="store_true", help="publish the bag's time on /clock")
    add(
        "--wait",
        type=float,
        default=5.0,
        metavar="SECONDS",
        help="how long to wait for a first subscriber (default: 5)",
    )
    add(
        "--find-lead",
        action="store_true",
        help="also publish what relative_state_node would, where the bag lacks it",
    )
    implied = "; implies --find-lead"
    add("--map", metavar="FILE", help=f"a map in place of each bag's own{implied}")
    add("--ego-topic", metavar="TOPIC", help=f"ego's odometry{implied}")
    add("--lead-topic", metavar="TOPIC", help=f"the lead's odometry or an object list{implied}")
    add(
        "--definitions",
        action="append",
        type=Path,
        metavar="DIR",
        help=f"a folder of message packages, for an object list of no known type{implied}",
    )
    add("--ros-args", nargs=argparse.REMAINDER, default=[], help="the rest is for ROS: -r OLD:=NEW")


def run(arguments: argparse.Namespace) -> None:
    if not _SLOWEST <= arguments.speed < math.inf:
        raise OptionError(f"--speed must be a number from {_SLOWEST} up, not {arguments.speed:g}")
    if not arguments.wait >= 0:
        raise OptionError(f"--wait must be 0 or more, not {arguments.wait:g}")
    # One search each, because a bag that is named twice is to be played twice.
    bags = [bag for path in arguments.bags for bag in find_bags([Path(expanduser(path))])]
    try:
        from stl_predictor.ros.player.playback import open_player
    except ImportError as cause:
        advice = missing_extra("Without a sourced ROS 2, play", "ros-wheels")
        raise StlPredictorError(f"{cause}. {advice}") from cause
    reading = ReadOptions(
        map=Path(expanduser(arguments.map)) if arguments.map else None,
        ego_topic=arguments.ego_topic,
        lead_topic=arguments.lead_topic,
        definitions=definition_folders(arguments),
    )
    with open_player(arguments.speed, arguments.clock, arguments.ros_args) as player:
        for path in bags:
            with open_bag(path) as bag:
                player.advertise(bag, arguments.find_lead or reading != ReadOptions(), reading)
        player.wait_for_subscribers(arguments.wait)
        player.play(itertools.cycle(bags) if arguments.loop else bags)
