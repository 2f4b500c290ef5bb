import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from modes.strategy import choose_strategy

AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}

# Stated apart from the code: the wheel axes left, then the strategy with 3, 2, 1 and 0 coils.
EXPECTED = {
    "xyz": "nominal     nominal     nominal   nominal",
    "xy": " hybrid      hybrid      two_wheel two_wheel",
    "xz": " hybrid      hybrid      one_coil  pitch_wheel",
    "yz": " hybrid      hybrid      one_coil  pitch_wheel",
    "x": "  pitch_wheel pitch_wheel one_coil  pitch_wheel",
    "y": "  pitch_wheel pitch_wheel one_coil  pitch_wheel",
    "z": "  yaw_wheel   yaw_wheel   one_coil  yaw_wheel",
    "": "   boom_only   boom_only   one_coil  boom_only",
}


def test_all_512_combinations_of_six_wheels_and_three_coils():
    chosen, expected = {}, {}
    for healthy in itertools.product((False, True), repeat=9):
        wheels = list(itertools.compress("xxyyzz", healthy[:6]))
        coils = list(itertools.compress("xyz", healthy[6:]))
        chosen[healthy] = choose_strategy([AXES[axis] for axis in wheels], [AXES[axis] for axis in coils])
        expected[healthy] = EXPECTED["".join(sorted(set(wheels)))].split()[3 - len(coils)]
    assert len(chosen) == 512
    assert chosen == expected


def test_a_pyramid_at_any_mounting_survives_one_wheel_and_goes_hybrid_with_two():
    pyramid = np.array([(2, 2, 1), (-2, 2, 1), (-2, -2, 1), (2, -2, 1)]) / 3
    for seed in range(20):
        turn = Rotation.random(random_state=seed)
        wheels, coils = turn.apply(pyramid).tolist(), turn.as_matrix().tolist()
        assert {choose_strategy(left, coils) for left in itertools.combinations(wheels, 3)} == {"nominal"}
        assert {choose_strategy(left, coils) for left in itertools.combinations(wheels, 2)} == {"hybrid"}
