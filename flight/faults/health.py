"""Applies the fault rules to each device's measures, and keeps the list of failed devices."""

from flight.events import EventLog
from flight.kernels import CData, ffi
from flight.spacecraft import Device, Spacecraft
from modes.health import RULES, Watch

WAKING_S = 6.0  # a device that has just been powered may not answer yet


class Health:
    """`revision` goes up whenever `failed` or `latched` changes."""

    def __init__(self, spacecraft: Spacecraft, monitors: CData, events: EventLog) -> None:
        self.failed: frozenset[str] = frozenset()
        self.latched: set[str] = set()
        self.revision = 0
        self._events = events
        kinds: dict[str, tuple[Device, ...]] = {
            "magnetometer": spacecraft.magnetometers,
            "sun_sensor": spacecraft.sun_sensors,
            "gyro": spacecraft.gyros,
            "wheel": spacecraft.wheels,
            "coil": spacecraft.coils,
        }
        # Each rule's measures are the monitors' array named after its kind and symptom.
        self._rules = {
            (name := f"{rule.kind} {rule.symptom}".replace(" ", "_")): (
                getattr(monitors, name),
                rule.threshold,
                [Watch(device.name, rule) for device in kinds[rule.kind]],
            )
            for rule in RULES
        }
        self._alert: set[str] = set()
        self._waking_s = {device.name: WAKING_S for device in spacecraft.devices}

    def judge(self, rule_names: tuple[str, ...], elapsed_s: float) -> None:
        for name in rule_names:
            measures, threshold, watches = self._rules[name]
            values = ffi.unpack(measures, len(watches))
            if name not in self._alert:
                for value in values:
                    if value > threshold:
                        break
                else:
                    continue
            self._judge_closely(name, values, elapsed_s)

    def wake(self, elapsed_s: float) -> None:
        if self._waking_s:
            self._waking_s = {
                name: left - elapsed_s for name, left in self._waking_s.items() if left > elapsed_s
            }

    def doubted(self, rule_name: str) -> list[int]:
        """Indices of the devices on which that rule has yet to reach a last verdict."""
        if rule_name not in self._alert:
            return []
        watches = enumerate(self._rules[rule_name][2])
        return [i for i, watch in watches if watch.state != "healthy" and watch.device not in self.latched]

    def mark_failed(self, device: str, reason: str) -> None:
        self.latched.add(device)
        self._publish(device, reason)

    def mark_healthy(self, device: str, reason: str) -> None:
        self.latched.discard(device)
        self._waking_s[device] = WAKING_S
        for watch in self._watches():
            if watch.device == device:
                watch.enter("healthy")
        self._publish(device, reason)

    def withdraw_blame(self) -> None:
        """Clears the verdicts that rested on the filter, after it has turned out to be wrong itself."""
        for name in ("sun_sensor_silent", "sun_sensor_disagrees", "gyro_false_rate"):
            for watch in self._rules[name][2]:
                if watch.state != "healthy":
                    if watch.state == "latched":
                        self.latched.discard(watch.device)
                    watch.enter("healthy")
                    self._publish(watch.device, "the filter was at fault")

    def _watches(self) -> list[Watch]:
        return [watch for _, _, watches in self._rules.values() for watch in watches]

    def _judge_closely(self, rule_name: str, values: list[float], elapsed_s: float) -> None:
        self._alert.discard(rule_name)
        for watch, value in zip(self._rules[rule_name][2], values, strict=True):
            if watch.device in self.latched or (
                watch.device in self._waking_s and watch.rule.symptom == "silent"
            ):
                continue
            change = watch.observe(value, elapsed_s)
            if change and change.target == "failed" and not watch.rule.latch_s:
                self._publish(watch.device, change.reason)
                change = watch.observe(value, 0.0)
            if change and change.target == "latched":
                self.latched.add(watch.device)
                self._events.report("fault_latched", f"{watch.device}: {change.reason}")
            if change and "failed" in (change.source, change.target):
                self._publish(watch.device, change.reason)
            if watch.state != "healthy":
                self._alert.add(rule_name)

    def _publish(self, device: str, reason: str) -> None:
        was_failed = device in self.failed
        self.failed = frozenset(
            self.latched | {each.device for each in self._watches() if each.state == "failed"}
        )
        self.revision += 1
        if was_failed != (device in self.failed):
            self._events.report("device_recovered" if was_failed else "device_failed", f"{device}: {reason}")
