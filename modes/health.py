"""Fault rules as data, and the table that turns a rule's evidence into a verdict."""

from modes.machine import Change, Machine, Transition

LATCH_S = 300.0


class Rule:
    """A `measure` above `threshold` is evidence against a device of this `kind`.

    Times count only while there is evidence either way: a wheel that is asked for nothing proves nothing.
    """

    def __init__(
        self,
        kind: str,
        symptom: str,
        measure: str,
        threshold: float,
        fail_s: float,
        clear_s: float = 10.0,
        latch_s: float = LATCH_S,
    ) -> None:
        self.kind = kind
        self.symptom = symptom
        self.measure = measure
        self.threshold = threshold
        self.fail_s = fail_s
        self.clear_s = clear_s
        self.latch_s = latch_s


RULES = (
    Rule("magnetometer", "silent", "no valid reading for a second", 0.5, 5, 5),
    Rule("magnetometer", "stuck", "the same reading for a second", 0.5, 20),
    Rule("magnetometer", "wrong magnitude", "ratio to the model's, or its inverse", 1.5, 15, 30),
    Rule("sun_sensor", "silent", "no reading with the Sun well inside its view", 0.5, 30),
    Rule("sun_sensor", "stuck", "the same reading for a second", 0.5, 20),
    Rule("sun_sensor", "disagrees", "deg from the filter's Sun, beyond the filter's doubt", 1.0, 15),
    Rule("gyro", "silent", "no valid reading for a second", 0.5, 5, 5),
    Rule("gyro", "stuck", "the same reading for a second", 0.5, 20),
    Rule("gyro", "false rate", "deg/s from the filter's rate, beyond the filter's doubt", 0.4, 30, 30),
    Rule("wheel", "silent", "no valid speed for a second", 0.5, 4, 4),
    Rule("wheel", "no torque", "share of the commanded speed change that is missing", 0.6, 6, 8),
    Rule("wheel", "runaway", "uncommanded acceleration, as a share of the greatest", 0.4, 2, latch_s=0),
    Rule("coil", "no dipole", "share of the commanded dipole that is missing", 0.7, 5, 5),
)


def health_table(rule: Rule) -> "tuple[Transition, ...]":
    """The conditions are one boolean: whether the evidence is against the device."""
    return (
        Transition(("healthy",), "suspect", rule.symptom, lambda bad: bad),
        Transition(("suspect",), "healthy", "it passed", lambda bad: not bad),
        Transition(("suspect",), "failed", rule.symptom, lambda bad: bad, rule.fail_s),
        Transition(("failed",), "healthy", "it passed", lambda bad: not bad, rule.clear_s),
        Transition(("failed",), "latched", rule.symptom, lambda bad: True, rule.latch_s),
    )


class Watch(Machine):
    """One rule applied to one device."""

    def __init__(self, device: str, rule: Rule) -> None:
        super().__init__(health_table(rule), "healthy")
        self.device = device
        self.rule = rule

    def observe(self, measure: "float | None", elapsed_s: float) -> "Change | None":
        """`None` or NaN is no evidence."""
        if measure is None or measure != measure:
            return None
        return self.update(measure > self.rule.threshold, elapsed_s)
