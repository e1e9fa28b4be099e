"""The paper's seven design problems and two variants in common use."""

import functools
from typing import Any

from .._native import core
from ._builtin import Builtin, Entry, require_dim

_VESSEL: dict[str, Any] = {
    "bounds": [(0, 99), (0, 99), (10, 200), (10, 200)],
    "variables": ["shell_thickness", "head_thickness", "radius", "length"],
    "units": ["in"] * 4,
    "constraint_names": ["g1 shell thickness", "g2 head thickness", "g3 volume", "g4 length"],
}

_BEAM: dict[str, Any] = {
    "bounds": [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
    "variables": ["weld_thickness", "weld_length", "bar_height", "bar_thickness"],
    "units": ["in"] * 4,
    "constraint_names": [
        "g1 shear stress",
        "g2 bending stress",
        "g3 deflection",
        "g4 weld within bar",
        "g5 buckling",
        "g6 least weld",
        "g7 material cost",
    ],
}

# Each optimum solves the conditions of Karush, Kuhn and Tucker in 50 digits. Each point lies 2e-15
# inside its active limits, so that it is feasible however they are rounded.
_PROBLEMS: dict[str, dict[str, Any]] = {
    "pressure_vessel": {
        **_VESSEL,
        "optimum": 5885.332773616458,
        "optimum_x": [0.778168641375108, 0.3846491626279041, 40.31961872409875, 200.0],
    },
    "speed_reducer": {
        "bounds": [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        "integrality": [0, 0, 1, 0, 0, 0, 0],
        "variables": [
            "face_width",
            "tooth_module",
            "pinion_teeth",
            "shaft_1_length",
            "shaft_2_length",
            "shaft_1_diameter",
            "shaft_2_diameter",
        ],
        "units": ["cm", "cm", "", "cm", "cm", "cm", "cm"],
        "constraint_names": [
            "g1 tooth bending",
            "g2 surface stress",
            "g3 shaft 1 deflection",
            "g4 shaft 2 deflection",
            "g5 shaft 1 stress",
            "g6 shaft 2 stress",
            "g7 pinion size",
            "g8 least width",
            "g9 greatest width",
            "g10 shaft 1 length",
            "g11 shaft 2 length",
        ],
        "optimum": 2994.47106614682,
        "optimum_x": [
            3.5000000000000067,
            0.7,
            17.0,
            7.3,
            7.715319911478264,
            3.3502146660964494,
            5.286654464980225,
        ],
    },
    "welded_beam": {
        **_BEAM,
        "optimum": 1.724852308597365,
        "optimum_x": [
            0.20572963978607756,
            3.4704886656280487,
            9.03662391035764,
            0.20572963978607955,
        ],
    },
    "spring": {
        "bounds": [(0.05, 2), (0.25, 1.3), (2, 15)],
        "variables": ["wire_diameter", "coil_diameter", "active_coils"],
        "units": ["in", "in", ""],
        "constraint_names": ["g1 deflection", "g2 shear stress", "g3 surge", "g4 outer diameter"],
        "optimum": 0.012665232788319417,
        "optimum_x": [0.05168906108276353, 0.3567177397994416, 11.28896575161335],
    },
    "cantilever": {
        "bounds": [(0.01, 100)] * 5,
        "variables": [f"section_{k}_width" for k in range(1, 6)],
        "constraint_names": ["g1 tip deflection"],
        "optimum": 1.3399563605990745,
        "optimum_x": [
            6.016015894150596,
            5.309173857413241,
            4.494329573323158,
            3.5014749704253227,
            2.1526653296728675,
        ],
    },
    "clutch_brake": {
        "bounds": [(60, 80), (90, 110), (1, 3), (600, 1000), (2, 9)],
        "steps": [1, 1, 0.5, 10, 1],
        "variables": ["inner_radius", "outer_radius", "disc_thickness", "force", "surfaces"],
        "units": ["mm", "mm", "mm", "N", ""],
        "constraint_names": [
            "g1 ring width",
            "g2 length",
            "g3 pressure",
            "g4 pressure times speed",
            "g5 sliding speed",
            "g6 stopping time",
            "g7 torque",
            "g8 positive time",
        ],
        "optimum": 0.3136566105344049,
        "optimum_x": [70, 90, 1, 780, 3],
    },
    "car_side_impact": {
        "bounds": [(0.5, 1.5)] * 7 + [(0.192, 0.345)] * 2 + [(-30, 30)] * 2,
        "variables": [
            "b_pillar_inner",
            "b_pillar_reinforcement",
            "floor_side_inner",
            "cross_members",
            "door_beam",
            "door_beltline",
            "roof_rail",
            "b_pillar_material",
            "floor_side_material",
            "barrier_height",
            "barrier_position",
        ],
        "units": ["mm"] * 7 + ["", "", "mm", "mm"],
        "constraint_names": [
            "g1 abdomen load",
            "g2 upper chest",
            "g3 middle chest",
            "g4 lower chest",
            "g5 upper rib",
            "g6 middle rib",
            "g7 lower rib",
            "g8 pubic force",
            "g9 B-pillar speed",
            "g10 front door speed",
        ],
        "optimum": 22.842969199133012,
        "optimum_x": [
            0.5,
            1.116365585445795,
            0.5,
            1.3021971930697545,
            0.5,
            1.5,
            0.5,
            0.345,
            0.345,
            -19.56153033580295,
            0.0,
        ],
    },
    "pressure_vessel_discrete": {
        **_VESSEL,
        "steps": [0.0625, 0.0625, None, None],
        "optimum": 6059.714335048436,
        "optimum_x": [0.8125, 0.4375, 42.09844559585482, 176.63659584244118],
    },
    "welded_beam_paper": {
        **_BEAM,
        "optimum": 1.6952471649037546,
        "optimum_x": [
            0.20572963978607756,
            3.2531200407441627,
            9.03662391035764,
            0.20572963978607955,
        ],
    },
}


def _build(name: str, dim: int | None, shift: int | None) -> Builtin:
    require_dim(name, dim, len(_PROBLEMS[name]["bounds"]))
    return Builtin(core.engineering(name), arguments={}, name=name, **_PROBLEMS[name])


ENTRIES = [
    Entry(name, None, str(len(details["bounds"])), functools.partial(_build, name))
    for name, details in _PROBLEMS.items()
]
