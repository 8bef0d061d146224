"""How fast bags load beside rosbags alone, and how much memory a bag of images takes.

Run as `python -m benchmarks.loading`. It needs about 1 GB in the temporary folder.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.data.bag import find_bags, open_bag
from stl_predictor.signals import channels
from stl_predictor.signals.stamps import SECOND

STEPS, PERIOD = 500, SECOND // 20
MOST_RATIO, MOST_MEGABYTES = 1.2, 300
IMAGE_TOPIC, IMAGE_WIDTH = "/camera/image_raw", 2000
TYPES = get_typestore(Stores.ROS2_HUMBLE)

# A child's ru_maxrss starts at its parent's, and VmHWM does not.
PEAK_MEMORY = """
import re, sys
from stl_predictor.data import read_dataset
steps = read_dataset(sys.argv[1]).lengths.sum()
print(steps, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def make(name: str, *fields: object) -> object:
    return TYPES.types[name.replace("/", "/msg/")](*fields)


def messages_at(stamp: int, image_rows: int, random: np.random.Generator) -> dict[str, object]:
    header = make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, SECOND)), "ego")
    point = make("geometry_msgs/Point", *random.random(3))
    vector = make("geometry_msgs/Vector3", *random.random(3))
    pose = make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", 0, 0, 0, 1))
    twist = make("geometry_msgs/Twist", vector, vector)
    messages = {
        channels.POSE_TOPIC: make("geometry_msgs/PoseStamped", header, pose),
        channels.VELOCITY_TOPIC: make("geometry_msgs/TwistStamped", header, twist),
        channels.CROSSING_TOPIC: make("std_msgs/Bool", False),
    }
    if image_rows:
        pixels = random.integers(256, size=image_rows * IMAGE_WIDTH, dtype=np.uint8)
        shape = (image_rows, IMAGE_WIDTH, "mono8", 0, IMAGE_WIDTH)
        messages[IMAGE_TOPIC] = make("sensor_msgs/Image", header, *shape, pixels)
    return messages


def write_drive(path: Path, storage: StoragePlugin, image_rows: int = 0) -> Path:
    random = np.random.default_rng(0)
    with Writer(path, version=8, storage_plugin=storage) as writer:
        connections = {}
        for stamp in range(SECOND, SECOND + STEPS * PERIOD, PERIOD):
            for topic, message in messages_at(stamp, image_rows, random).items():
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=TYPES)
                writer.write(connections[topic], stamp, TYPES.serialize_cdr(message, kind))
    return path


def decode_with_rosbags(bags: list[Path]) -> None:
    """rosbags at its fastest: one type store for all bags, and nothing kept."""
    for bag in bags:
        with Reader(bag) as reader:
            for connection, _, raw in reader.messages():
                TYPES.deserialize_cdr(raw, connection.msgtype)


def load(bags: list[Path]) -> None:
    assert read_dataset(bags, ReadOptions(jobs=1)).lengths.tolist() == [STEPS] * len(bags)


def cpu_seconds(work: Callable[[list[Path]], object], bags: list[Path]) -> float:
    start = time.process_time()
    work(bags)
    return time.process_time() - start


def speed(storage: StoragePlugin, count: int, rounds: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        drive = write_drive(Path(scratch, "drive"), storage)
        bags = [shutil.copytree(drive, Path(scratch, f"copy{i}")) for i in range(count)]
        pairs = [
            (cpu_seconds(load, bags), cpu_seconds(decode_with_rosbags, bags)) for _ in range(rounds)
        ]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"{storage.name.lower()}: {count} bags of {STEPS} steps load in {ours:.2f} s of CPU time, "
        f"rosbags alone decodes them in {theirs:.2f} s: ratio {ours / theirs:.2f} "
        f"(target: at most {MOST_RATIO})"
    )
    return ours / theirs <= MOST_RATIO


def memory(storage: StoragePlugin, megabytes: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        rows = max(megabytes * 10**6 // (STEPS * IMAGE_WIDTH), 1)
        bag = write_drive(Path(scratch, "camera"), storage, rows)
        size = sum(file.stat().st_size for file in bag.iterdir())
        output = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, bag], text=True)
    steps, kibibytes = map(int, output.split())
    assert steps == STEPS
    peak = kibibytes * 1024 / 10**6
    print(
        f"{storage.name.lower()}: a bag of {size / 10**6:.0f} MB, mostly images, loads within "
        f"{peak:.0f} MB (target: at most {MOST_MEGABYTES})"
    )
    return peak <= MOST_MEGABYTES


def traffic(folder: Path) -> None:
    """Has no target: working out the lead and its context takes longer than decoding does."""
    bags, hours = find_bags([folder]), 0.0
    for path in bags:
        with open_bag(path) as bag:
            hours += (bag.end - bag.start) / SECOND / 3600
    recorded = ReadOptions(context=True, jobs=1)
    derived = replace(recorded, lead_topic="/objects")
    ways = {
        "as recorded": recorded,
        "from the object lists": derived,
        "and labelled by hindsight": replace(derived, label_topic="/none"),
    }
    for way, options in ways.items():
        seconds = cpu_seconds(partial(read_dataset, options=options), bags)
        print(f"context channels {way}: {seconds / hours:.1f} s of CPU time an hour of driving")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bags", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--traffic", type=Path, help="time `simulate --world sumo`'s bags instead")
    arguments = parser.parse_args()
    if arguments.traffic:
        traffic(arguments.traffic)
        return 0
    met = [speed(storage, arguments.bags, arguments.rounds) for storage in StoragePlugin]
    met += [memory(storage, arguments.megabytes) for storage in StoragePlugin]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
