import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotations import from_euler
from stl_predictor.signals.scene.frames import (
    State,
    advance,
    compose,
    inverse,
    relative_state,
    rotate,
)

QUARTER = math.pi / 2
vectors = st.tuples(*[st.floats(-100, 100)] * 3)
rotations = st.builds(from_euler, *[st.floats(-math.pi, math.pi)] * 3)
states = st.builds(State, vectors, rotations, vectors)


def near(vector):
    return pytest.approx(vector, abs=1e-9)


@pytest.mark.parametrize(
    ("angles", "before", "after"),
    [
        ((0, 0, QUARTER), (1, 0, 0), (0, 1, 0)),
        ((0, QUARTER, 0), (1, 0, 0), (0, 0, -1)),
        ((QUARTER, 0, 0), (0, 1, 0), (0, 0, 1)),
        ((QUARTER, 0, QUARTER), (0, 0, 1), (1, 0, 0)),
    ],
)
def test_angles_turn_as_rep_103_says(angles, before, after):
    assert rotate(from_euler(*angles), before) == near(after)


@given(rotations, vectors)
def test_the_inverse_undoes_a_rotation(rotation, vector):
    assert rotate(inverse(rotation), rotate(rotation, vector)) == near(vector)


def test_a_lead_to_the_right_has_a_negative_y():
    north = from_euler(0, 0, QUARTER)
    ego, lead = State((5, 5, 0), north, (0, 10, 0)), State((7, 25, 0), north, (0, 7, 0))
    seen = relative_state(ego, lead)
    assert seen.position == near((20, -2, 0))
    assert seen.velocity == near((-3, 0, 0))


@given(states, states, rotations, vectors)
def test_the_relative_state_does_not_depend_on_the_world_frame(ego, other, turn, shift):
    def moved(state):
        position = tuple(a + b for a, b in zip(rotate(turn, state.position), shift, strict=True))
        return State(position, compose(turn, state.orientation), rotate(turn, state.velocity))

    expected = relative_state(ego, other)
    for part, wanted in zip(relative_state(moved(ego), moved(other)), expected, strict=True):
        assert part == near(wanted)


def test_advancing_keeps_the_velocity():
    state = State((1, 2, 3), (0, 0, 0, 1), (10, -4, 0))
    assert advance(state, 0.5) == state._replace(position=(6, 0, 3))
