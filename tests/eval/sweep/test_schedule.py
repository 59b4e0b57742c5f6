"""When orders are due. Second 0 is midnight before a Thursday, and times are written in hours."""

from datetime import time

import numpy as np
import pytest

from autostore_env import InputError, Instance
from autostore_env.eval.sweep.schedule import Schedule

NEVER = np.nan
THU, FRI, SAT, MON = 0, 24, 48, 96
WEEK = [(0, 8), (12, 13), (18, FRI + 8), (FRI + 18, SAT + 8), (SAT + 13, MON + 8), (MON + 18, MON + 32)]
"""Open from 8 to 18, with a break on Thursday, a short Saturday and no Sunday."""
NIGHTS = [(6, 22), (FRI + 6, FRI + 22), (SAT + 6, SAT + 22)]


def schedule(releases, pauses, start_time="2024-02-29T00:00"):
    site = {"robots": 1, "pauses": (3600 * np.array(pauses)).tolist()}
    seconds = [3600 * hours for hours in releases]
    grid = {"x": 2, "y": 1, "height": 2}
    return Schedule(
        Instance(grid, [[1], []], [[1]] * len(releases), site=site, release_seconds=seconds, start_time=start_time)
    )


@pytest.mark.parametrize(
    ("pauses", "cut_off", "closing", "due"),
    [
        (WEEK, 15, None, {7: 18, 15: 18, 15.1: NEVER, 19: FRI + 18, SAT + 12: SAT + 13, SAT + 14: MON + 18}),
        (WEEK, 11, None, {10: 18, 11.5: NEVER, SAT + 12: NEVER}),
        (WEEK, 7, None, {6: 18, 9: NEVER, 20: FRI + 18}),
        (WEEK, 19, None, {9: 18, 18.5: FRI + 18, FRI + 9: FRI + 18}),
        (WEEK, 15, 16, {9: 16, 15.5: NEVER, 17: FRI + 16, SAT + 17: MON + 16}),
        (NIGHTS, 4, None, {3: 6, 5: NEVER, 23: FRI + 6}),
        (NIGHTS, 23, None, {10: FRI + 6, 22.5: FRI + 6, FRI + 1: NEVER}),
        ([], 15, 18, {9: 18, 16: NEVER, 19: FRI + 18}),
    ],
)
def test_an_order_is_due_at_the_next_closing_unless_it_missed_the_cut_off(pauses, cut_off, closing, due):
    found = schedule(list(due), pauses).due(time(cut_off), closing and time(closing))
    np.testing.assert_allclose(found / 3600, list(due.values()))


def test_times_of_day_are_those_of_the_logs_own_clock():
    own = schedule([0, 2], [(4, 18)], "2024-02-29T14:00+09:00")
    np.testing.assert_equal(own.due(time(15), None), [4 * 3600, NEVER])
    assert str(own.dates(own.releases)[1]) == "2024-02-29 16:00:00"


def test_open_time_leaves_out_the_pauses():
    assert schedule([9], WEEK).open_seconds(3600 * (FRI + 20)) == 3600 * (4 + 5 + 10)
    assert (schedule([9], WEEK).clock_after(3600 * np.array([0, 5, 10])) / 3600).tolist() == [8, 14, FRI + 9]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (schedule([9], WEEK, None), "needs the orders' times of day"),
        (schedule([9], [(12, 13)]), "has no closing time"),
        (schedule([16], WEEK), "no order comes in by the cut-off of 15:00"),
    ],
)
def test_a_deadline_without_a_meaning_is_refused(own, message):
    with pytest.raises(InputError, match=message):
        own.due(time(15), None)
