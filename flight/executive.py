"""The cyclic executive: what runs every cycle, and the slot table of what runs about once a second."""

from collections.abc import Callable

from drivers import ActuatorFrame, SensorFrame
from flight.body import Body, usable_axes
from flight.boom import Boom
from flight.clock import Clock
from flight.control.controller import Controller
from flight.control.design import Design
from flight.control.guidance import Guidance
from flight.estimation.estimator import Estimator
from flight.estimation.stars import Stars
from flight.events import EventLog
from flight.faults.detector import Detector
from flight.faults.power_on import PowerOnTest
from flight.mode_manager import ModeManager
from flight.navigation import Navigator
from flight.orbit_keeper import OrbitKeeper
from flight.parameters import Parameters
from flight.sensing.screen import Screen, is_set
from flight.spacecraft import Spacecraft
from flight.surroundings import Surroundings
from modes.strategy import NEEDS_BOOM

MAJOR_FRAME_S = 1.0
Task = Callable[[SensorFrame, float], None]


class Executive:
    def __init__(self, spacecraft: Spacecraft, parameters: Parameters, events: EventLog) -> None:
        self.parameters, self.events = parameters, events
        self.body = body = Body(spacecraft)
        self.clock = Clock(spacecraft.cycle_s, events)
        self.screen = Screen(body)
        self.surroundings = Surroundings(Navigator(spacecraft, events))
        self.estimator = Estimator(body, self.screen, self.surroundings, parameters, events)
        kalman = self.estimator.filter
        self.stars = Stars(kalman, self.surroundings, self.clock, events)
        self.modes = ModeManager(body, parameters, events)
        self.boom = Boom(body, kalman, self.surroundings, events)
        self.guidance = Guidance(spacecraft, self.estimator, self.surroundings)
        self.controller = Controller(body, self.estimator, self.guidance, self._design(), parameters)
        self.detector = Detector(body, self.screen, self.estimator, self.controller, parameters, events)
        self.orbit = OrbitKeeper(self.surroundings, self.clock, self.estimator, self.detector.health)
        self.self_test: PowerOnTest | None = PowerOnTest(body, self.screen, kalman, events)
        self.state_revision = 0
        self.decision_due = True
        self.unloading = True
        self._has_trackers = bool(spacecraft.star_trackers)
        self._failed_before: frozenset[str] = frozenset()
        self._pulses_N_m: list[float] | None = None
        self._slots = self._slot_table(max(1, round(MAJOR_FRAME_S / spacecraft.cycle_s)))
        self._slot, self._time_s = 0, 0.0
        self._slot_times_s = [0.0] * len(self._slots)
        self.reconfigure()

    def _slot_table(self, slot_count: int) -> list[list[Task]]:
        """Spreads the slow tasks over the cycles of a major frame, in this order."""
        tasks = (
            self._navigate,
            self._review_filter,
            self._check_sensors,
            self._check_actuators,
            self._decide,
        )
        slots: list[list[Task]] = [[] for _ in range(slot_count)]
        for index, task in enumerate(tasks):
            slots[index * slot_count // len(tasks)].append(task)
        return slots

    def run_cycle(self, frame: SensorFrame) -> ActuatorFrame:
        clock, controller = self.clock, self.controller
        step_s = clock.tick(frame.uptime_s, frame.utc_s)
        self.events.utc_s, self.events.uptime_s = clock.utc_s, clock.uptime_s
        self.screen.load(frame, controller.coils_settled)
        self.orbit.update(step_s)
        self.estimator.update(step_s, controller.commands, clock.utc_s)
        if self._has_trackers:
            self.stars.read(frame.trackers)
        self.detector.accumulate(step_s)
        self._run_slot(frame, step_s)
        if self.self_test is not None:
            self._run_self_test(self.self_test, step_s)
        self.guidance.refresh()
        return ActuatorFrame(
            controller.command_coils(),
            controller.command_wheels(),
            self.wheel_power[:],
            self.stars.supervisor.power[:],
            self.boom.release,
        )

    def reconfigure(self) -> None:
        """Rebuilds all that depends on health, strategy, inertia or parameters."""
        health, spacecraft = self.detector.health, self.body.spacecraft
        self._health_revision = health.revision
        self.body.set_failed(health.failed)
        if self.screen.choose_magnetometer():
            self.orbit.magnetometer_changed()
        self.estimator.welcome_back(self._failed_before - health.failed)
        self._failed_before = health.failed
        self.estimator.configure()
        self.orbit.configure(self.parameters)
        self.modes.configure()
        self.controller.design = self._design()
        self.detector.configure()
        self._pulses_N_m = None
        self.wheel_power = [wheel.name not in health.latched for wheel in spacecraft.wheels]
        if not self.parameters["self_test"]:
            self._end_self_test()
        self._review_unloading()
        self.state_revision += 1
        self.decision_due = True

    def _design(self) -> Design:
        commanded = self.modes.requested_strategy != "auto"
        orbital_rate_rad_s = self.surroundings.navigator.mean_motion_rad_s
        design = Design(self.body, self.modes.strategy, commanded, self.parameters, orbital_rate_rad_s)
        design.steering.cancel_gravity = not self.boom.out
        return design

    def _run_slot(self, frame: SensorFrame, step_s: float) -> None:
        slot = self._slot
        self._slot = slot + 1 if slot + 1 < len(self._slots) else 0
        self._time_s = time_s = self._time_s + step_s
        elapsed_s, self._slot_times_s[slot] = time_s - self._slot_times_s[slot], time_s
        for task in self._slots[slot]:
            task(frame, elapsed_s)
        if self.decision_due:
            self._decide(frame, 0.0)

    def _navigate(self, frame: SensorFrame, elapsed_s: float) -> None:
        if self.orbit.review():
            self.state_revision += 1
            self.decision_due = True
        if self._has_trackers:
            failed = self.stars.supervisor.failed
            self.stars.supervise(elapsed_s)
            self.state_revision += failed != self.stars.supervisor.failed

    def _review_filter(self, frame: SensorFrame, elapsed_s: float) -> None:
        trackers = self.stars.supervisor.estimator
        consistency = self.estimator.consistency
        divergences, anomalies = consistency.divergences, consistency.anomalies
        consistency.review(elapsed_s, trackers == "star" and self.stars.in_use)
        if consistency.divergences != divergences:
            self.detector.health.withdraw_blame()
        if consistency.anomalies != anomalies and self.self_test is None and self.parameters["self_test"]:
            self.self_test = PowerOnTest(self.body, self.screen, self.estimator.filter, self.events)
        self.estimator.choose(elapsed_s, self.guidance.error_deg, trackers)

    def _check_sensors(self, frame: SensorFrame, elapsed_s: float) -> None:
        self.detector.judge_sensors(elapsed_s, self.surroundings)

    def _check_actuators(self, frame: SensorFrame, elapsed_s: float) -> None:
        self.detector.judge_actuators(elapsed_s, probing=self.modes.machine.state != "idle")
        if self.detector.health.revision != self._health_revision:
            self.reconfigure()
        self._pulse_wheels(self.detector.wheel_probe_N_m)

    def _decide(self, frame: SensorFrame, elapsed_s: float) -> None:
        modes, conditions = self.modes, self.modes.conditions
        if self.decision_due:
            self.estimator.choose(0.0, self.guidance.error_deg, self.stars.supervisor.estimator)
        pointing = modes.machine.state not in ("idle", "detumble")
        if self.boom.update(elapsed_s, is_set(frame.boom_deployed), modes.strategy in NEEDS_BOOM, pointing):
            self.reconfigure()
        self.decision_due = False
        conditions.rate_deg_s = self.estimator.rate_deg_s()
        conditions.attitude_known = self.estimator.filter.native.aligned
        conditions.orbit_known = self.surroundings.orbit_known
        conditions.pointing_error_deg = self.guidance.error_deg
        conditions.battery_low = is_set(frame.battery_low)
        conditions.boom_out = self.boom.out
        conditions.can_slew = self.controller.design.wheel_rank >= 2
        modes.update(elapsed_s)
        mode = modes.machine.state
        self.guidance.select(mode, self.controller.design, elapsed_s)
        self.controller.select(mode, mode == "detumble" and modes.wheels_may_assist(self.unloading))

    def _run_self_test(self, test: PowerOnTest, step_s: float) -> None:
        if self.modes.machine.state == "idle":
            return
        if test.update(step_s, self.controller.coil_A_m2):
            self.estimator.consistency.restart()
            self.detector.health.withdraw_blame()
            self.reconfigure()
        self.controller.coil_override_A_m2 = test.coil_A_m2
        self._pulse_wheels(self.detector.wheel_probe_N_m or test.wheel_torque_N_m)
        if test.done:
            self._end_self_test()
            self.state_revision += 1

    def _end_self_test(self) -> None:
        self.self_test = self.controller.coil_override_A_m2 = None

    def _pulse_wheels(self, torques_N_m: list[float] | None) -> None:
        if torques_N_m is not self._pulses_N_m:
            self._pulses_N_m, count = torques_N_m, len(self.wheel_power)
            pulses = zip(torques_N_m or [0.0] * count, self.wheel_power, strict=True)
            self.controller.design.allocation.extra_N_m[0:count] = [
                torque * powered for torque, powered in pulses
            ]

    def _review_unloading(self) -> None:
        self.controller.coils_available = self.screen.native.magnetometer >= 0
        unloading = self.controller.coils_available and bool(usable_axes(self.body.coils))
        if unloading != self.unloading:
            cause = "no coil is left" if self.controller.coils_available else "no magnetometer is left"
            self.events.report(*(("unloading_restored",) if unloading else ("unloading_lost", cause)))
            self.unloading = unloading
