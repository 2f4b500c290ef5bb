"""A scenario's nadir-pointing job built from Basilisk's own modules, with no Python in the loop.

Where the jobs differ, Basilisk has the lighter one: a dipole field, an orbit about a point mass, a fixed
Sun that exerts no pressure, no fault detection, and rows kept in memory. Its UKF takes only attitude fixes,
so it is given a star tracker as well as Chibis-M's sensors.

The UKF runs every cycle, but the controller steers by Basilisk's noisy `simpleNav`. Set up as here, the UKF
loses the attitude for minutes when the fixes switch to the other MRP set, as they do once an orbit on nadir.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flight.environment import EARTH_RADIUS_M
from ground_sim.basilisk.offline import basilisk_module
from ground_sim.basilisk.plant import Plant, coil_layout, messaging
from ground_sim.kernels._native import lib
from ground_sim.scenario import Scenario
from ground_sim.spacecraft import SimulatedSpacecraft

ASTRONOMICAL_UNIT_M = 1.496e11
DYNAMICS_STEP_S = 0.1
FIX_NOISE_RAD = math.radians(0.01)
BANDWIDTH_RAD_S = 0.03
UNLOADING_GAIN_PER_S = 1e-3
_IDENTITY = np.eye(3).ravel().tolist()


def _nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


class BasiliskLoop:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = SimulatedSpacecraft(scenario).world  # the same body and the same start
        self._simulation = simulation = basilisk_module("utilities.SimulationBaseClass").SimBaseClass()
        process = simulation.CreateNewProcess("all")
        steps_s = {"dynamics": DYNAMICS_STEP_S, "cycle": scenario.spacecraft.cycle_s, "rows": 1.0}
        for task, step_s in steps_s.items():
            process.addTask(simulation.CreateNewTask(task, _nanoseconds(step_s)))

        self._plant = plant = Plant(self._world)
        plant.add_wheels(self._world, limit_torque=True)
        for module in (plant.wheels, plant.body):
            simulation.AddModelToTask("dynamics", module)
        self._state, self._wheel_speeds = plant.body.scStateOutMsg, plant.wheels.rwSpeedOutMsg
        coils = scenario.spacecraft.coils
        self._coil_layout = coil_layout([c.axis for c in coils], [c.max_dipole_A_m2 for c in coils])
        self._wheel_layout = plant.wheel_factory.getConfigMessage()
        inertia = messaging.VehicleConfigMsgPayload(ISCPntB_B=np.ravel(scenario.spacecraft.inertia_kg_m2))
        self._inertia = messaging.VehicleConfigMsg().write(inertia)

        field = self._add_environment()
        fix, field_body = self._add_sensors(field)
        self._add_sun_sensors()
        self._add_filter(fix)
        self._add_control(field_body)
        self._rows = self._state.recorder()
        for recorder in (self._rows, self._wheel_speeds.recorder()):
            simulation.AddModelToTask("rows", recorder)
        simulation.InitializeSimulation()

    def run(self) -> None:
        self._simulation.ConfigureStopTime(_nanoseconds(self._scenario.duration_s))
        self._simulation.ExecuteSimulation()

    def pointing_error_deg(self) -> NDArray[np.float64]:
        zenith = self._rows.r_BN_N / np.linalg.norm(self._rows.r_BN_N, axis=1, keepdims=True)
        normal = np.cross(zenith, self._rows.v_BN_N)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        orbital = Rotation.from_matrix(np.stack([np.cross(normal, zenith), normal, zenith], axis=2))
        return np.asarray(np.degrees((orbital.inv() * Rotation.from_mrp(self._rows.sigma_BN)).magnitude()))

    def _add(self, path: str, **settings: Any) -> Any:
        """Adds a module to the control cycle. A setting named `...InMsg` subscribes to a message."""
        module_name, _, class_name = path.rpartition(".")
        module = getattr(basilisk_module(module_name), class_name)()
        for name, value in settings.items():
            if name.endswith("InMsg"):
                getattr(module, name).subscribeTo(value)
            else:
                setattr(module, name, value)
        self._simulation.AddModelToTask("cycle", module)
        return module

    def _add_environment(self) -> Any:
        field = self._add("simulation.magneticFieldCenteredDipole.MagneticFieldCenteredDipole")
        basilisk_module("utilities.simSetPlanetEnvironment").centeredDipoleMagField(field, "earth")
        air = self._add(
            "simulation.exponentialAtmosphere.ExponentialAtmosphere",
            planetRadius=EARTH_RADIUS_M + 500e3,  # so that the base density is that at 500 km
            baseDensity=1e-12,
            scaleHeight=65e3,
        )
        for model in (field, air):
            model.addSpacecraftToModel(self._state)
        drag = self._add(
            "simulation.dragDynamicEffector.DragDynamicEffector", atmoDensInMsg=air.envOutMsgs[0]
        )
        drag.coreParams.projectedArea, drag.coreParams.dragCoeff = self._world.area_m2, lib.DRAG_COEFFICIENT
        drag.coreParams.comOffset = list(self._world.pressure_offset_body_m)
        self._plant.body.addDynamicEffector(drag)
        self._plant.coils.magInMsg.subscribeTo(field.envOutMsgs[0])
        self._plant.coils.mtbParamsInMsg.subscribeTo(self._coil_layout)
        return field.envOutMsgs[0]

    def _add_sensors(self, field: Any) -> tuple[Any, Any]:
        spacecraft = self._scenario.spacecraft
        magnetometer = self._add(
            "simulation.magnetometer.Magnetometer",
            stateInMsg=self._state,
            magInMsg=field,
            senNoiseStd=[spacecraft.magnetometers[0].noise_nT * 1e-9] * 3,
        )
        gyro_noise = np.eye(3) * math.radians(spacecraft.gyros[0].noise_deg_s)
        self._add("simulation.imuSensor.ImuSensor", scStateInMsg=self._state, PMatrixGyro=gyro_noise.tolist())
        tracker = self._add(
            "simulation.starTracker.StarTracker",
            scStateInMsg=self._state,
            PMatrix=(np.eye(3) * FIX_NOISE_RAD).tolist(),
        )
        tracker.setAMatrix(np.zeros((3, 3)).tolist())  # white noise, not a random walk
        fix = self._add("fswAlgorithms.stComm.stComm", stSensorInMsg=tracker.sensorOutMsg, dcm_BP=_IDENTITY)
        field_body = self._add(
            "fswAlgorithms.tamComm.tamComm", tamInMsg=magnetometer.tamDataOutMsg, dcm_BS=_IDENTITY
        )
        fix.stAttOutMsg.write(messaging.STAttMsgPayload())  # it is read before the first cycle
        return fix.stAttOutMsg, field_body.tamOutMsg

    def _add_sun_sensors(self) -> None:
        sun_gcrs_m = [ASTRONOMICAL_UNIT_M * part for part in self._world.here.sun_gcrs]
        self._sun, self._earth = (
            messaging.SpicePlanetStateMsg().write(
                messaging.SpicePlanetStateMsgPayload(PlanetName=name, PositionVector=position_m)
            )
            for name, position_m in (("sun", sun_gcrs_m), ("earth", [0.0, 0.0, 0.0]))
        )
        eclipse = self._add("simulation.eclipse.Eclipse", sunInMsg=self._sun)
        eclipse.addSpacecraftToModel(self._state)
        eclipse.addPlanetToModel(self._earth)
        for sensor in self._scenario.spacecraft.sun_sensors:
            self._add(
                "simulation.coarseSunSensor.CoarseSunSensor",
                stateInMsg=self._state,
                sunInMsg=self._sun,
                sunEclipseInMsg=eclipse.eclipseOutMsgs[0],
                nHat_B=list(sensor.z_axis),
                fov=math.radians(sensor.half_fov_deg),
                senNoiseStd=math.radians(sensor.noise_deg),
            )

    def _add_filter(self, fix: Any) -> None:
        self._no_gyro_buffer = messaging.AccDataMsg().write(messaging.AccDataMsgPayload())
        ukf = self._add(
            "fswAlgorithms.inertialUKF.inertialUKF",
            massPropsInMsg=self._inertia,
            rwParamsInMsg=self._wheel_layout,
            rwSpeedsInMsg=self._wheel_speeds,
            gyrBuffInMsg=self._no_gyro_buffer,
            alpha=0.02,
            beta=2.0,
            switchMag=1.2,
            stateInit=[*np.ravel(self._plant.body.hub.sigma_BNInit), 0.0, 0.0, 0.0],
            covarInit=np.diag([1e-4] * 3 + [1e-5] * 3).ravel().tolist(),
            qNoise=np.diag([1e-11] * 6).ravel().tolist(),
        )
        source = basilisk_module("fswAlgorithms.inertialUKF").STMessage()
        source.noise = (np.eye(3) * (FIX_NOISE_RAD / 4) ** 2).ravel().tolist()  # an MRP is a quarter angle
        ukf.STDatasStruct.STMessages, ukf.STDatasStruct.numST = [source], 1
        ukf.STDatasStruct.STMessages[0].stInMsg.subscribeTo(fix)

    def _add_control(self, field_body: Any) -> None:
        wheels = {"rwParamsInMsg": self._wheel_layout}
        attitude_noise = np.zeros(18)
        attitude_noise[6:9] = FIX_NOISE_RAD / 4
        navigation = self._add(
            "simulation.simpleNav.SimpleNav",
            scStateInMsg=self._state,
            PMatrix=np.diag(attitude_noise).tolist(),
            walkBounds=(3 * attitude_noise)[:, None].tolist(),
        )
        target = self._add("fswAlgorithms.hillPoint.hillPoint", transNavInMsg=navigation.transOutMsg)
        error = self._add(
            "fswAlgorithms.attTrackingError.attTrackingError",
            attNavInMsg=navigation.attOutMsg,
            attRefInMsg=target.attRefOutMsg,
            sigma_R0R=[-1 / 3] * 3,  # the Hill frame has x, not z, at the zenith
        )
        inertia_kg_m2 = float(np.trace(self._scenario.spacecraft.inertia_kg_m2)) / 3
        feedback = self._add(
            "fswAlgorithms.mrpFeedback.mrpFeedback",
            guidInMsg=error.attGuidOutMsg,
            vehConfigInMsg=self._inertia,
            rwSpeedsInMsg=self._wheel_speeds,
            K=4 * inertia_kg_m2 * BANDWIDTH_RAD_S**2,
            P=2 * inertia_kg_m2 * BANDWIDTH_RAD_S,
            Ki=-1.0,
            **wheels,
        )
        allocation = self._add(
            "fswAlgorithms.rwMotorTorque.rwMotorTorque",
            vehControlInMsg=feedback.cmdTorqueOutMsg,
            controlAxes_B=_IDENTITY,
            **wheels,
        )
        unloading = self._add(
            "fswAlgorithms.mtbMomentumManagement.mtbMomentumManagement",
            mtbParamsInMsg=self._coil_layout,
            tamSensorBodyInMsg=field_body,
            rwSpeedsInMsg=self._wheel_speeds,
            rwMotorTorqueInMsg=allocation.rwMotorTorqueOutMsg,
            cGain=UNLOADING_GAIN_PER_S,
            **wheels,
        )
        self._plant.wheels.rwMotorCmdInMsg.subscribeTo(unloading.rwMotorTorqueOutMsg)
        self._plant.coils.mtbCmdInMsg.subscribeTo(unloading.mtbCmdOutMsg)
        self._simulation.AddModelToTask("cycle", self._plant.coils)
