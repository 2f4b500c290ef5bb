"""The flight software as its users see it: frames and commands in, actuator frames and status out."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from drivers import ActuatorFrame, SensorFrame
from flight import saved_state as storage
from flight.command_handlers import CommandHandlers
from flight.commands import check_command
from flight.estimation.filter import DIPOLE, GYRO_BIAS, MAG_BIAS, RATE
from flight.events import Event, EventLog
from flight.executive import Executive
from flight.kernels import ffi, lib
from flight.parameters import Parameters
from flight.spacecraft import Spacecraft
from flight.status import Status


class FlightSoftware:
    """Does no I/O and reads no clock: the same frames and commands give the same outputs.

    `settings` are flight parameters. `saved_state` is what `saved_state()` gave before a restart; parameters
    that the ground had set win over `settings`. Either raises ValueError if it is refused.
    """

    def __init__(
        self,
        spacecraft: Spacecraft,
        settings: Mapping[str, Any] | None = None,
        saved_state: Mapping[str, Any] | None = None,
    ) -> None:
        self.spacecraft = spacecraft
        self._events = EventLog()
        parameters = Parameters(settings or {})
        self.parameters: Mapping[str, Any] = MappingProxyType(parameters)
        self._executive = Executive(spacecraft, parameters, self._events)
        self._handlers = CommandHandlers(self._executive)
        self._sigma_rad = ffi.new("double[3]")
        self.task_failures = 0
        """Cycles in which a task raised an exception."""
        self._last_failure = ""
        if saved_state is not None:
            self._restore(storage.parse(saved_state))

    def step(self, frame: SensorFrame) -> ActuatorFrame:
        """Runs one cycle. It never raises, and its outputs are finite and within each device's limit."""
        try:
            return self._executive.run_cycle(frame)
        except Exception as error:
            return self._contain(error)

    def command(self, command: str, /, **arguments: Any) -> None:
        """Applies a command whole, or raises ValueError with the reason and changes nothing."""
        checked = check_command(self.spacecraft, command, arguments)
        getattr(self._handlers, command)(**checked)
        self._events.report(
            "command_accepted", " ".join([command, *(f"{k}={v}" for k, v in checked.items())])
        )
        self._executive.reconfigure()

    def drain_events(self) -> list[Event]:
        """The events since the last call; the newest 1,000 of them at most."""
        return self._events.drain()

    def saved_state(self) -> dict[str, Any]:
        return storage.capture(self._executive)

    @property
    def state_revision(self) -> int:
        """Goes up when something has happened that should be saved without waiting."""
        return self._executive.state_revision

    @property
    def status(self) -> Status:
        executive = self._executive
        kalman, supervisor = executive.estimator.filter, executive.stars.supervisor
        mode, around = executive.modes.machine.state, executive.surroundings
        attitude = sigma_rad = None
        if kalman.native.aligned:
            lib.kalman_attitude_sigma_body(kalman.native, self._sigma_rad)
            attitude, sigma_rad = tuple(kalman.native.attitude), tuple(self._sigma_rad)
        state = kalman.get(0, GYRO_BIAS + kalman.gyro_count)
        return Status(
            mode=mode,
            estimator=executive.estimator.machine.state,
            strategy=executive.modes.strategy,
            tracker=supervisor.in_loop,
            failed=tuple(sorted(executive.detector.health.failed | supervisor.failed)),
            requested_mode=executive.modes.conditions.request,
            utc_s=executive.clock.utc_s,
            attitude=attitude,
            attitude_sigma_rad=sigma_rad,
            rate_body_rad_s=state[RATE : RATE + 3],
            target_attitude=executive.guidance.inertial_target if mode == "inertial" else None,
            target_yaw_rad=executive.controller.design.target_yaw_rad,
            position_gcrs_m=tuple(around.native.position_gcrs_m) if around.orbit_known else None,
            orbit_corrected=around.navigator.corrected,
            wheel_rad_s=executive.screen.wheel_rad_s,
            gyro_bias_rad_s=state[GYRO_BIAS:],
            mag_bias_body_T=state[MAG_BIAS : MAG_BIAS + 3],
            residual_dipole_body_A_m2=state[DIPOLE : DIPOLE + 3],
            boom_armed=executive.boom.conditions.armed,
            boom_released=executive.boom.machine.state in ("releasing", "out"),
            unloading=executive.unloading,
        )

    def _restore(self, state: storage.SavedState) -> None:
        for name, arguments in storage.restore(self._executive, state):
            getattr(self._handlers, name)(**arguments)
        self._executive.reconfigure()
        storage.restore_estimate(self._executive, state)
        self._events.report("warm_restart")

    def _contain(self, error: Exception) -> ActuatorFrame:
        """Rests the actuators for this cycle. A failure that repeats is reported once."""
        executive, failure = self._executive, f"{type(error).__name__}: {error}"
        self.task_failures += 1
        if failure != self._last_failure:
            self._last_failure = failure
            self._events.report("task_failed", failure)
        executive.controller.rest()
        return ActuatorFrame(
            [0.0] * len(self.spacecraft.coils),
            [0.0] * len(self.spacecraft.wheels),
            executive.wheel_power[:],
            executive.stars.supervisor.power[:],
        )
