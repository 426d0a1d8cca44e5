import numpy as np
import pytest

from cpu_fallback.fading.steps import MOST_FALL, Box, Room, first_states, push


def test_a_point_that_is_drawn_to_a_better_one_keeps_the_node_which_that_gave_up():
    """Node 0 has been given up by the cheaper point, which needs node 1 a little louder."""
    ones, none = np.ones(2, np.float32), np.empty(0, np.float32)
    box = Box(-100 * ones, 100 * ones, ones, ones, none, none)
    states = first_states(np.array([[-60.0, 4.0], [10.0, 0.0]]))
    push(box, np.array([0, 2]), 1.0, np.full((1, 2), 0.5), states, Room.of(2, 2))
    assert states[:, 0] == pytest.approx(np.array([[-60, 4], [10 - MOST_FALL, 2]]))
