import itertools

import numpy as np

from nolt.analysis.style import METHODS, style_of
from nolt.core.parts import BUILT_IN

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def seen(color, matrix):
    linear = (np.array(list(bytes.fromhex(color[1:]))) / 255) ** 2.2
    return 255 * (matrix @ linear).clip(0, 1) ** (1 / 2.2)


def test_every_built_in_learner_has_a_colour_of_its_own():
    assert set(METHODS) >= set(BUILT_IN["learner"])
    assert len({style.color for style in METHODS.values()}) == len(METHODS)


def test_methods_that_share_a_dash_differ_in_colour_to_every_eye():
    for a, b in itertools.combinations(METHODS.values(), 2):
        for vision, matrix in VISION.items():
            gap = np.linalg.norm(seen(a.color, matrix) - seen(b.color, matrix))
            assert a.dash != b.dash or gap > 50, (a.label, b.label, vision)


def test_an_unknown_method_keeps_its_style_and_borrows_no_colour():
    assert style_of("Greedy") == ("Greedy", "#6699CC", (4.0, 2.0))
    assert not {style_of(f"own{i}").color for i in range(50)} & {s.color for s in METHODS.values()}
