"""Runs the monitors, hands their measures to the rules, and schedules the test pulses."""

import math

from flight.body import Body
from flight.control.controller import Controller
from flight.estimation.estimator import Estimator
from flight.events import EventLog
from flight.faults.coil_field import CoilFieldMonitor
from flight.faults.health import Health
from flight.faults.probes import COIL_PULSE_SHARE, CoilProbes, WheelProbes, wheel_window_s
from flight.kernels import ffi, lib
from flight.parameters import Parameters
from flight.sensing.screen import Screen
from flight.surroundings import Surroundings

SENSOR_RULES = (
    "magnetometer_silent", "magnetometer_stuck", "magnetometer_wrong_magnitude",
    "sun_sensor_silent", "sun_sensor_stuck", "sun_sensor_disagrees",
    "gyro_silent", "gyro_stuck", "gyro_false_rate",
)  # fmt: skip


class Detector:
    def __init__(
        self,
        body: Body,
        screen: Screen,
        estimator: Estimator,
        controller: Controller,
        parameters: Parameters,
        events: EventLog,
    ) -> None:
        self._monitors = ffi.new("struct Monitors *")
        self._monitors.wheel_start_rad_s = [math.nan] * lib.MAX_DEVICES
        self._monitors.clean_field_T = [[math.nan] * 3] * lib.MAX_DEVICES
        self.health = Health(body.spacecraft, self._monitors, events)
        self.wheel_probe_N_m: list[float] | None = None
        self._body, self._screen, self._estimator = body, screen, estimator
        self._controller, self._parameters = controller, parameters
        self._watched = (self._monitors, body.native, screen.native)
        self._coil_probes = CoilProbes(body)
        self._coil_field = CoilFieldMonitor(body.spacecraft, screen, estimator.filter)
        self._has_current_sensors = False
        self.configure()

    def configure(self) -> None:
        self._wheel_window_s = wheel_window_s(self._body) - self._body.spacecraft.cycle_s / 2
        self._wheel_probes = WheelProbes(self._body, self._controller.design)

    def accumulate(self, step_s: float) -> None:
        monitors, body, readings = self._watched
        lib.monitors_accumulate(monitors, body, readings, self._controller.commands, step_s)
        if not self._has_current_sensors:
            self._coil_field.observe(self._controller.coil_A_m2, step_s)

    def judge_sensors(self, elapsed_s: float, surroundings: Surroundings) -> None:
        trusted = self._parameters["cross_checks"] and self._estimator.consistency.calm
        lib.monitors_judge_sensors(
            *self._watched, self._estimator.filter.native, surroundings.native, trusted
        )
        self.health.wake(elapsed_s)
        self.health.judge(SENSOR_RULES, elapsed_s)

    def judge_actuators(self, elapsed_s: float, probing: bool) -> None:
        """Pulses go out only while `probing`."""
        monitors, health = self._monitors, self.health
        period_s = self._parameters["probe_period_s"]
        lib.monitors_judge_coils(monitors, self._body.native)
        self._has_current_sensors = self._coil_field.fill_in(monitors.coil_no_dipole)
        health.judge(
            ("coil_no_dipole", "wheel_silent") if self._screen.has_tachometers else ("coil_no_dipole",),
            elapsed_s,
        )
        coil = self._coil_probes.choose(elapsed_s, period_s, health.doubted("coil_no_dipole"))
        if probing and coil is not None:
            self._controller.probe_coil(coil, COIL_PULSE_SHARE)
        window_s = monitors.wheel_window_s
        if window_s >= self._wheel_window_s:
            lib.monitors_judge_wheels(*self._watched)
            health.judge(("wheel_runaway", "wheel_no_torque"), window_s)
            doubted = health.doubted("wheel_no_torque")
            torques_N_m = self._wheel_probes.next_window(window_s, period_s, doubted, monitors.wheel_doubt)
            self.wheel_probe_N_m = torques_N_m if probing else None
