"""The spacecraft as its file describes it. Loaded axes are unit vectors in the body frame."""

import math

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
Matrix = tuple[Vector, Vector, Vector]

MAX_DEVICES_OF_A_KIND = 32


class Device(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str


class MountedSensor(Device, frozen=True, kw_only=True):
    x_axis: Vector
    z_axis: Vector

    @property
    def body_from_sensor(self) -> NDArray[np.float64]:
        return np.column_stack([self.x_axis, np.cross(self.z_axis, self.x_axis), self.z_axis])


class Magnetometer(MountedSensor, frozen=True, kw_only=True):
    noise_nT: float
    range_nT: float


class SunSensor(MountedSensor, frozen=True, kw_only=True):
    half_fov_deg: float
    noise_deg: float


class StarTracker(MountedSensor, frozen=True, kw_only=True):
    noise_arcsec: Vector
    period_s: float
    self_test_s: float
    max_rate_deg_s: float
    sun_exclusion_deg: float
    earth_exclusion_deg: float


class Gyro(Device, frozen=True, kw_only=True):
    axis: Vector
    noise_deg_s: float
    range_deg_s: float


class Coil(Device, frozen=True, kw_only=True):
    axis: Vector
    max_dipole_A_m2: float


class Wheel(Device, frozen=True, kw_only=True):
    axis: Vector
    max_torque_N_m: float
    max_speed_rpm: float
    inertia_kg_m2: float

    @property
    def max_speed_rad_s(self) -> float:
        return self.max_speed_rpm * math.pi / 30


class Boom(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    inertia_kg_m2: Matrix
    deploy_s: float


class Spacecraft(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    cycle_s: float
    inertia_kg_m2: Matrix
    panel_normal: Vector = (0.0, 0.0, 1.0)
    boom: Boom | None = None
    magnetometers: tuple[Magnetometer, ...] = ()
    sun_sensors: tuple[SunSensor, ...] = ()
    gyros: tuple[Gyro, ...] = ()
    coils: tuple[Coil, ...] = ()
    wheels: tuple[Wheel, ...] = ()
    star_trackers: tuple[StarTracker, ...] = ()

    @property
    def devices(self) -> tuple[Device, ...]:
        return (
            *self.magnetometers,
            *self.sun_sensors,
            *self.gyros,
            *self.coils,
            *self.wheels,
            *self.star_trackers,
        )
