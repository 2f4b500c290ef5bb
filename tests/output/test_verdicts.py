import math

import numpy as np
import pytest

from ground_sim.scenario import Expectation
from ground_sim.verdicts import Judge

ROWS = {
    "t_s": np.arange(6.0),
    "sunlit": np.array([1.0, 1, 1, 0, 0, 0]),
    "error": np.array([9.0, 3, 4, 1, 2, 7]),
    "patchy": np.array([math.nan, math.nan, 1, 2, 1, 1]),
    "mode": np.array(["", "sun", "sun", "nadir", "nadir", "nadir"], dtype=object),
}


def judged(rows_per_chunk=6, **keys):
    judge = Judge([Expectation(**keys)])
    for start in range(0, 6, rows_per_chunk):
        judge.add({name: column[start : start + rows_per_chunk] for name, column in ROWS.items()})
    return judge.verdicts()[0]


@pytest.mark.parametrize("rows_per_chunk", [1, 4, 6])
@pytest.mark.parametrize(
    ("keys", "passed", "value", "at_s"),
    [
        (dict(metric="error", from_s=1, to_s=2, stat="rms", below=4), True, math.sqrt(12.5), None),
        (dict(metric="error", from_s=1, stat="max", below=7), False, 7, 5),
        (dict(metric="error", when="sunlit", stat="min", above=2), True, 3, 1),
        (dict(metric="error", when="shadow", stat="min", above=2), False, 1, 3),
        (dict(metric="error", stat="max", above=1, below=8), False, 9, 0),
        (dict(metric="mode", from_s=3, is_="nadir"), True, None, None),
        (dict(metric="mode", from_s=2, is_="nadir"), False, None, 2),
        (dict(metric="mode", to_s=0, is_=""), True, None, None),
        (dict(metric="mode", sees="nadir"), True, None, 3),
        (dict(metric="mode", to_s=2, sees="nadir"), False, None, None),
        (dict(metric="sunlit", from_s=3, is_=0), True, None, None),
        (dict(metric="sunlit", is_=0), False, None, 0),
        (dict(metric="patchy", to_s=1, is_=""), True, None, None),
        (dict(metric="patchy", stat="max", below=5), False, 2, 3),
        (dict(metric="patchy", stat="min", above=0), False, 1, 2),
        (dict(metric="patchy", stat="rms", below=5), False, math.sqrt(7 / 4), None),
        (dict(metric="patchy", stat="min", below=5), True, 1, 2),
        (dict(metric="patchy", to_s=1, stat="min", below=5), False, None, None),
    ],
)
def test_verdicts_worked_by_hand(keys, passed, value, at_s, rows_per_chunk):
    verdict = judged(rows_per_chunk, **keys)
    assert (verdict.passed, verdict.value, verdict.at_s) == (passed, pytest.approx(value), at_s)


@pytest.mark.parametrize("claim", [dict(is_=0), dict(sees=0), dict(stat="max", below=9)])
def test_an_empty_window_fails(claim):
    verdict = judged(metric="sunlit", to_s=2, when="shadow", **claim)
    assert not verdict.passed
    assert "empty" in verdict.observed


def test_a_failure_says_what_was_found():
    assert str(judged(metric="patchy", stat="max", below=5)) == (
        "FAIL  max patchy < 5: 2 at 3 s; 2 rows have no value"
    )
