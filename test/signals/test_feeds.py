import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from stl_predictor.signals import Channel
from stl_predictor.signals.feeds import Sample, make_feeds
from stl_predictor.signals.field_paths import FIELD_PATH


def header(nanosec, frame):
    return Message(stamp=Message(sec=0, nanosec=nanosec), frame_id=frame)


def transform(nanosec, parent, child, x):
    return Message(header=header(nanosec, parent), child_frame_id=child, x=x)


TF = Message(
    transforms=[
        transform(1, "map", "ego", 10),
        transform(2, "map", "/lead", 20),
        transform(3, "ego", "lead", 30),
    ]
)
JOINTS = Message(
    header=header(7, ""), name=["hip", "elbow", "gps: fix"], position=np.arange(3.0), effort=[]
)
MODELS = Message(name=["ego", "lead"], pose=[Message(x=1), Message(x=2)])
OBJECTS = Message(header=header(5, "map"), objects=[Message(header=header(0, ""), id=7, x=4)])


def read(field, message):
    assert FIELD_PATH.fullmatch(field)
    (feed,) = make_feeds([Channel("c", topic="/t", field=field)])
    return feed.read(message)


@pytest.mark.parametrize(
    ("field", "message", "expected"),
    [
        ("transforms[child_frame_id=lead].x", TF, Sample(2, "map", (20,))),
        ("transforms[child_frame_id='/ego'].x", TF, Sample(1, "map", (10,))),
        ("transforms[header.frame_id=ego].x", TF, Sample(3, "ego", (30,))),
        ("transforms[child_frame_id=lead,header.frame_id=ego].x", TF, Sample(3, "ego", (30,))),
        ("transforms[child_frame_id=ego,header.frame_id=ego].x", TF, None),
        ("transforms[child_frame_id=lea].x", TF, None),
        ("transforms[child_frame_id=lead].x", Message(transforms=[]), None),
        ("transforms[1].x", TF, Sample(None, "", (20,))),
        ("position[name=elbow]", JOINTS, Sample(7, "", (1,))),
        ("position[name=gps: fix]", JOINTS, Sample(7, "", (2,))),
        ("position[name=knee]", JOINTS, None),
        ("effort[name=elbow]", JOINTS, None),
        ("pose[name=lead].x", MODELS, Sample(None, "", (2,))),
        ("objects[id=7].x", OBJECTS, Sample(5, "map", (4,))),
        ("[header.frame_id=map].x", TF.transforms[0], Sample(1, "map", (10,))),
        ("[header.frame_id=odom].x", TF.transforms[0], None),
    ],
)
def test_a_field_chooses_its_entry(field, message, expected):
    assert read(field, message) == expected


def test_an_index_past_the_end_is_a_missing_value():
    assert math.isnan(read("effort[0]", JOINTS).values[0])


@pytest.mark.parametrize("field", ["", "a[]", "a[-1]", "a[b]", "a[=b]", "[a=b]", "a.[b=c].d", "_a"])
def test_what_is_no_path(field):
    assert not FIELD_PATH.fullmatch(field)


def test_channels_of_one_entry_share_a_feed():
    fields = ["t[n=a].x", "t[n=b].x", "t[n=a].y", "z"]
    feeds = make_feeds([Channel(field, topic="/tf", field=field) for field in fields])
    assert [(feed.name, len(feed.channels)) for feed in feeds] == [
        ("/tf:t[n=a]", 2),
        ("/tf:t[n=b]", 1),
        ("/tf", 1),
    ]
