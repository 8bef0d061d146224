"""Evaluations to report on, and a reader for the page."""

from dataclasses import replace
from html.parser import HTMLParser

import numpy as np

from models import STEPS, random_model, random_values
from stl_predictor.data import Dataset, Episode
from stl_predictor.data.dataset import Overhead
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.evaluation import evaluate
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.model.definition.trees import Branch
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.signals import Channel
from stl_predictor.signals.scene.road_map import RoadMap

PERIOD = 500_000_000
AWKWARD_CHANNEL = '<b id="injected">$\\frac{$ 間隔 {{ 7 * 7 }} ' + "w" * 120
AWKWARD_UNIT = '$^$"><i id="injected">'
AWKWARD_BAG = '</summary><script>document.title = "injected"</script>&amp;' + "m" * 150


def drives_for(model, count, steps=STEPS):
    episodes = []
    for seed in range(count):
        label = (CROSSING, CLEAR)[seed % 2]
        truth = (np.arange(steps) % 50 >= 35) & (label == CROSSING) if model.sliding else None
        episodes.append(Episode(f"drive {seed}", random_values(seed, steps), label, truth=truth))
    return Dataset(model.channels, model.period, tuple(episodes))


def random_evaluation(shape, count=4):
    model = random_model(shape, seed=0)
    return evaluate(model, drives_for(model, count, 100 if model.sliding else STEPS), jobs=1)


def above_zero(channel=None, method="staged"):
    """Says crossing if its one channel is above 0 in all of steps 1 to 3."""
    channel = channel or Channel("level")
    tree = Branch(Primitive(True, 1, 3, Predicate(channel.name, ">", 0.0)), CROSSING, CLEAR)
    return Model(method, (channel,), PERIOD, 4, (Stage(3, (Voter(tree, 1.0),)),))


def level_rule():
    """A sliding model whose alarm is on while its one channel is a little above 0."""
    high = Primitive(True, 0, 0, Predicate("level", ">", 0.0), past=True)
    modest = Primitive(True, 0, 3, Predicate("level", "<", 9.0), past=True)
    rules = Rules(-3.0, (Rule((high, modest), 5.0),))
    thresholds = Thresholds(0.8, 0.1, release=0.4)
    return Model("sliding", (Channel("level"),), PERIOD, 4, thresholds=thresholds, rules=rules)


def level_formula():
    """The same as a formula, whose alarm is `level > 0.5 & H[0,3] (level < 9)`."""
    high = Primitive(True, 0, 0, Predicate("level", ">", 0.5), past=True)
    modest = level_rule().primitives[1]
    rule = Conjunction((Condition(high, 0.1), Condition(modest, 1.0)), ceiling=30.0)
    formula, thresholds = ScaledFormula((rule,), floor=-30.0), Thresholds(0.5, 0.1)
    return replace(level_rule(), rules=None, formula=formula, thresholds=thresholds)


def pedestrians(rows):
    """From rows of id, stamp and position."""
    ids, stamps, places = map(np.array, zip(*rows, strict=True))
    nothing = np.zeros(len(ids))
    return Tracks(ids, stamps, places + 0j, nothing + 0j, nothing + 0j, nothing, nothing).by_time()


def walk(name, levels, truth):
    """Both cars drive east at 1 m a step, and somebody is on the crosswalk at step 11."""
    lead = np.column_stack([np.arange(len(levels)), np.zeros((len(levels), 2))])
    road_map = RoadMap([[20, -4, 20, 4]], [[18, -2, 18, 2]])
    overhead = Overhead(lead - [10, 0, 0], lead, pedestrians([(0, 11 * PERIOD, 20 + 1j)]), road_map)
    label, values = CROSSING if any(truth) else CLEAR, np.array([levels], float)
    return Episode(name, values, label, truth=np.array(truth, bool), overhead=overhead)


def walk_evaluation(model=None):
    """An alarm in time, a late one, a miss and a false alarm, in that order."""
    levels, truth = np.zeros((2, 100))
    truth[10:20] = truth[40:50] = truth[60:70] = 1
    levels[11:20] = levels[46:50] = levels[90:93] = 1
    model = model or level_rule()
    return evaluate(model, Dataset(model.channels, PERIOD, (walk("walk", levels, truth),)), jobs=1)


def constant_drives(model, drives):
    """From each drive's name to its level and label."""
    episodes = (
        Episode(name, np.full((1, model.steps), float(level)), label)
        for name, (level, label) in drives.items()
    )
    return evaluate(model, Dataset(model.channels, model.period, tuple(episodes)), jobs=1)


def awkward_evaluation(with_rules=False):
    model = above_zero(Channel(AWKWARD_CHANNEL, AWKWARD_UNIT))
    if with_rules:
        rules = Rules(-1.0, (Rule(tuple(model.primitives), 2.0),))
        model = replace(model, method="rules", stages=(), rules=rules)
    model = replace(model, training={"by": AWKWARD_BAG})
    episodes = (walk(AWKWARD_BAG, [-1] * 4, [1] * 4), walk("plain", [-1] * 4, [0] * 4))
    return evaluate(model, Dataset(model.channels, PERIOD, episodes), jobs=1)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self._texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._texts).split())
        self.pictures = [attributes["alt"] for tag, attributes in self.tags if tag == "img"]
        self.views = [
            attributes["aria-label"] for tag, attributes in self.tags if "aria-label" in attributes
        ]
        self.size = path.stat().st_size

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)
