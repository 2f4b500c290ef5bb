"""A Basilisk spacecraft with wheels, coils and gravity gradient, built to match a `World`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ground_sim.basilisk.offline import basilisk_module
from ground_sim.truth.world import World

messaging = basilisk_module("architecture.messaging")
_spacecraft = basilisk_module("simulation.spacecraft")
_wheels = basilisk_module("simulation.reactionWheelStateEffector")
_coils = basilisk_module("simulation.MtbEffector")
_gradient = basilisk_module("simulation.GravityGradientEffector")
_wheel_factory = basilisk_module("utilities.simIncludeRW")
_gravity_factory = basilisk_module("utilities.simIncludeGravBody")

_MASS_KG = 40.0  # plays no part in the attitude


class Plant:
    """The modules still need their input messages, and a place in a task."""

    def __init__(self, world: World) -> None:
        self.body = _spacecraft.Spacecraft()
        hub = self.body.hub
        hub.mHub = _MASS_KG
        hub.IHubPntBc_B = np.reshape(list(world.inertia_kg_m2), (3, 3)).tolist()
        hub.r_CN_NInit = list(world.here.position_gcrs_m)
        hub.v_CN_NInit = list(world.here.velocity_gcrs_m_s)
        hub.sigma_BNInit = Rotation.from_quat(list(world.attitude), scalar_first=True).as_mrp().tolist()
        hub.omega_BN_BInit = list(world.rate_body_rad_s)

        self._gravity = _gravity_factory.gravBodyFactory()
        earth = self._gravity.createEarth()
        earth.isCentralBody = True
        self._gravity.addBodiesTo(self.body)
        self.gradient = _gradient.GravityGradientEffector()
        self.gradient.addPlanetName(earth.planetName)
        self.body.addDynamicEffector(self.gradient)

        self.coils = _coils.MtbEffector()
        self.body.addDynamicEffector(self.coils)

        self.wheels = _wheels.ReactionWheelStateEffector()
        self.wheel_factory = _wheel_factory.rwFactory()

    def add_wheels(self, world: World, limit_torque: bool) -> None:
        for wheel in world.wheels[0 : world.wheel_count]:
            self.wheel_factory.create(
                "custom",
                np.array(list(wheel.axis)),
                Js=wheel.inertia_kg_m2,
                u_max=wheel.max_torque_N_m,
                useMaxTorque=limit_torque,
                cViscous=wheel.friction_N_m_s,
                Omega=wheel.speed_rad_s * 30 / math.pi,
            )
        self.wheel_factory.addToSpacecraft("wheels", self.wheels, self.body)


def coil_layout(axes: Sequence[Sequence[float]], limits_A_m2: Sequence[float]) -> Any:
    """The message that describes a set of torque bars."""
    layout = messaging.MTBArrayConfigMsgPayload(
        numMTB=len(axes), GtMatrix_B=np.transpose(axes).ravel().tolist(), maxMtbDipoles=list(limits_A_m2)
    )
    return messaging.MTBArrayConfigMsg().write(layout)
