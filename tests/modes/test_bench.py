import pytest

from modes.testing import mode_bench


def test_a_transition_in_a_few_lines():
    bench = mode_bench("detumble").set(rate_deg_s=0.3, orbit_known=True)
    bench.advance(9.9).assert_state("detumble").assert_events()
    bench.advance(0.1).assert_state("acquire").assert_events("detumble -> acquire: rate low")
    assert bench.time_s == pytest.approx(10)


def test_limits_reach_the_table():
    mode_bench("detumble", detumble_rate_deg_s=0.2).set(rate_deg_s=0.3).advance(60).assert_events()


def test_failed_assertions_say_what_happened():
    bench = mode_bench().set(rate_deg_s=4).advance(5)
    with pytest.raises(AssertionError, match=r"expected nadir, but it is detumble at 5 s.*rate high"):
        bench.assert_state("nadir")
    with pytest.raises(AssertionError, match="idle -> detumble: rate high"):
        bench.assert_events()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: mode_bench("nadri"), "unknown state 'nadri'; the table has acquire, detumble"),
        (lambda: mode_bench().set(rate=1), "unknown condition 'rate'.*rate_deg_s"),
        (lambda: mode_bench().set(needs_sun=True), "unknown condition"),
        (lambda: mode_bench().advance(-1), "not negative"),
        (lambda: mode_bench().advance(1, step_s=0), "above zero"),
    ],
)
def test_mistakes_are_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
