"""The pace of a descent, on a clock that a made-up device drives."""

import pytest

from gpu_em.requirements.reach.schedule import Schedule
from gpu_em.runtime.deadline import Deadline, paced_chunks
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options


class DrivenClock:
    now = 0.0

    def seconds(self):
        return self.now


def descent(seconds_of_a_word, seconds_of_a_launch=1e-4, points=4):
    """Returns the schedule after ten seconds, the time that it used, and the points it kept."""
    clock = DrivenClock()
    schedule = Schedule(80, 1, Deadline(clock, 10.0), Run(Options()))
    schedule.begin_leg(1, 10**9)
    while not schedule.is_over:
        seconds = seconds_of_a_launch + seconds_of_a_word * points * schedule.words
        clock.now += seconds
        schedule.count_step(seconds, schedule.rule())
        if schedule.needs_links():
            points = schedule.points_to_keep(points)
            schedule.begin_leg(1, 10**9)
    return schedule, clock.now, points


@pytest.mark.parametrize("seconds_of_a_word", [1e-4, 1e-6, 1e-8])
def test_a_faster_device_fills_its_time_with_more_scenarios(seconds_of_a_word):
    schedule, seconds, points = descent(seconds_of_a_word)
    assert points == 4 and seconds == pytest.approx(10, rel=0.01)
    assert 4 * schedule.words_done * seconds_of_a_word == pytest.approx(9.8, rel=0.02)


def test_a_slow_one_retires_points_and_keeps_its_time():
    schedule, seconds, points = descent(0.02)
    assert points == 1 and 10 <= seconds < 10.1 and schedule.steps > 350


@pytest.mark.parametrize(("fewest", "done"), [(1, range(90, 101)), (151, [152])])
def test_chunks_end_by_the_deadline_but_not_before_the_fewest(fewest, done):
    clock, end = DrivenClock(), 0
    for first, count in paced_chunks(1_000, 2, 50, Deadline(clock, 1.0), fewest):
        assert first == end and count % 2 == 0
        clock.now += count / 100
        end += count
    assert end in done
