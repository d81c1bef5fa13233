"""Three sections with their least factors of safety over circles, from xslope 1.1.2: Bishop's, and Spencer's."""

from georel_core.models.slope_section.case import SectionCase


def soil(name, unit_weight, cohesion, friction, top=()):
    strength = {"cohesion_kpa": cohesion, "friction_deg": friction}
    return {"name": name, "top_m": top, "unit_weight_kn_m3": unit_weight, **strength}


_ACADS = {"ground_m": [(20, 25), (30, 25), (50, 35), (70, 35)], "bottom_m": 20}
UNIFORM = SectionCase.checked(section=_ACADS, soils=[soil("Fill", 20, 3, 19.6)])
LAYERED = SectionCase.checked(
    section=_ACADS,
    soils=[
        soil("A", 19.5, 0, 38),
        soil("B", 19.5, 5.3, 23, [(30, 25), (40, 27), (50, 29), (54, 31), (70, 31)]),
        soil("C", 19.5, 7.2, 20, [(20, 25), (30, 25), (40, 27), (52, 24), (70, 24)]),
    ],
)
WET = SectionCase.checked(
    section={
        "ground_m": [(0, 0), (20, 0), (44, 12), (80, 12)],
        "bottom_m": -10,
        "water_m": [(0, 0), (20, 0), (44, 7), (80, 8)],
    },
    soils=[soil("Upper", 19, 8, 30), soil("Lower", 18, 12, 20, [(0, 0), (20, 0), (30, 5), (80, 5)])],
)
REFERENCE = {"uniform": (UNIFORM, 0.985, 0.984), "layered": (LAYERED, 1.403, 1.372), "wet": (WET, 1.123, 1.122)}
UNCERTAIN = WET.but(
    soils=[
        WET.soils[0],
        WET.soils[1].but(
            cohesion_kpa={"dist": "lognormal", "mean": 12, "sd": 3.6},
            friction_deg={"dist": "normal", "mean": 20, "sd": 2},
        ),
    ]
)


def mirrored(case):
    def flip(line):
        return [(-x, level) for x, level in line]

    section = case.section.but(ground_m=flip(case.section.ground_m), water_m=flip(case.section.water_m))
    return case.but(section=section, soils=[each.but(top_m=flip(each.top_m)) for each in case.soils])
