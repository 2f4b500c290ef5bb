"""A snapshot of the truth, for tests and test benches. The flight software never sees one."""

import math
from typing import NamedTuple

import numpy as np

from ground_sim.kernels._native import ffi, lib
from ground_sim.truth.draws import Array
from ground_sim.truth.world import World


class TrueState(NamedTuple):
    attitude: Array
    """Body to GCRS."""
    rate_body_rad_s: Array
    wheel_rad_s: Array
    coil_A_m2: Array
    position_gcrs_m: Array
    velocity_gcrs_m_s: Array
    field_gcrs_T: Array
    sun_gcrs: Array
    sunlit: bool
    boom_released: bool
    pointing_error_deg: float
    inertia_kg_m2: Array
    residual_dipole_body_A_m2: Array
    pressure_offset_body_m: Array
    gyro_bias_rad_s: Array
    mag_bias_T: Array
    """A row per magnetometer, in its own frame."""


def true_state(world: World) -> TrueState:
    here = ffi.addressof(world, "here")
    orbital_frame = ffi.new("double[4]")
    lib.orbital_attitude(here, orbital_frame)
    attitude = _array(world.attitude)
    alignment = abs(float(attitude @ _array(orbital_frame)))
    return TrueState(
        attitude=attitude,
        rate_body_rad_s=_array(world.rate_body_rad_s),
        wheel_rad_s=np.array([wheel.speed_rad_s for wheel in world.wheels[0 : world.wheel_count]]),
        coil_A_m2=np.array([coil.dipole_A_m2 for coil in world.coils[0 : world.coil_count]]),
        position_gcrs_m=_array(here.position_gcrs_m),
        velocity_gcrs_m_s=_array(here.velocity_gcrs_m_s),
        field_gcrs_T=_array(here.field_gcrs_T),
        sun_gcrs=_array(here.sun_gcrs),
        sunlit=lib.is_sunlit(world, here),
        boom_released=world.boom_released,
        pointing_error_deg=math.degrees(2 * math.acos(min(alignment, 1.0))),
        inertia_kg_m2=_array(world.inertia_kg_m2).reshape(3, 3),
        residual_dipole_body_A_m2=_array(world.residual_dipole_body_A_m2),
        pressure_offset_body_m=_array(world.pressure_offset_body_m),
        gyro_bias_rad_s=np.array([gyro.bias_rad_s for gyro in world.gyros[0 : world.gyro_count]]),
        mag_bias_T=np.array([list(m.bias_T) for m in world.magnetometers[0 : world.magnetometer_count]]),
    )


def _array(doubles: object) -> Array:
    return np.frombuffer(ffi.buffer(doubles)).copy()
