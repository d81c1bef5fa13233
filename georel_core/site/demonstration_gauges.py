"""The demonstration's instruments that give raw readings: one or more of every kind. All of it is synthetic."""

from datetime import datetime, timedelta

import numpy as np

from georel_core.base.records import Array

REGISTER = """\
name,kind,east_m,north_m,elevation_m,bearing_deg,section,group,gauge_factor,zero_reading,thermal_factor,\
zero_temperature_c,barometer,reference_anchor,formula,unit,error
BL-1,levelling,24,42,,,A,Building,,,,,,,,,0.3
BL-2,levelling,24,48.5,,,A,Building,,,,,,,,,0.3
PR-1,prism,33,42,,180,B,Facade,,,,,,,,,0.5
CM-1,crackmeter,30,47,,,B,,,,,,,,,,0.02
TM-1,tiltmeter,38,46,,180,B,,,,,,,,,,0.02
EX-1,extensometer,30,35,,,A,,,,,,,24 m,,,0.1
SW-1,standpipe,6,-6,20.2,,A,,,,,,,,,,0.01
VW-1,vw-piezometer,24,-6,8,,A,,-0.11,9000,-0.05,12,,,,,0.3
PL-1,pressure-logger,54,-6,12,,B,,,,,,BARO,,,,0.2
BARO,barometer,60,6,,,,,,,,,,,,,
VB-1,other,36,49,,,B,,,,,,,,,,
LC-1,vw-load,30,15,,,A,,0.9,4200,,,,,,,15
DS-1,formula,17,45,,,A,,,,,,,,({BL-2} - {BL-1}) / 6.5,mm/m,0.07
"""
TRIGGERS = """\
target,channel,level,size,above,below,action,overdue_days
Building,,Alert,10,,,Inspect the building.,4
Building,,Action,15,,,Stop digging.,4
Facade,plan_mm,Alert,12,,,Inspect the building.,4
Facade,vertical_mm,Alert,10,,,Inspect the building.,4
CM-1,,Alert,2,,,Inspect the crack.,4
TM-1,all,Alert,2,,,Inspect the building.,4
EX-1,all,Alert,15,,,Tell the designer.,4
SW-1,,Alert,,18.5,16,Check the dewatering.,4
VW-1,water_level_m,Alert,,18.5,16,Check the dewatering.,4
PL-1,water_level_m,Alert,,18.5,16,Check the dewatering.,4
BARO,,Alert,,106,94,Check the barometer.,4
VB-1,,Alert,,5,,Inspect the building.,4
LC-1,,Alert,,2000,,Tell the designer.,4
DS-1,,Alert,2,,,Inspect the building.,4
"""


def gauge_files(start: datetime, progress: Array, rng: np.random.Generator) -> dict[str, str]:
    """Each file's text by its name. ``progress`` is the share of the final movement on each day from ``start``."""
    times = [start + timedelta(days=day) for day in range(progress.size)]

    def record(first: float, change: float, noise: float) -> Array:
        return first + change * progress + noise * rng.normal(size=progress.size)

    def table(headings: str, *columns: Array) -> str:
        cells = [[f"{value:.4f}" for value in values] for values in zip(*columns, strict=True)]
        return "\n".join(
            [f"Date,{headings}", *(f"{time},{','.join(row)}" for time, row in zip(times, cells, strict=True))]
        )

    air_kpa = 101.3 + 1.2 * np.sin(np.arange(progress.size) / 3)
    water_kpa = record(9.81 * (17.5 - 8), -6, 0.15)
    temperature = record(12, 2, 0.05)
    digits = 9000 + (water_kpa + 0.05 * (temperature - 12)) / -0.11
    return {
        "levelling.csv": table(
            "BL-1 Reduced level (m),BL-2 Reduced level (m)", record(20.954, -0.007, 2e-4), record(20.858, -0.003, 2e-4)
        ),
        "total station.csv": table(
            "PR-1 Easting (m),PR-1 Northing (m),PR-1 Height (m)",
            record(33, 0.001, 3e-4),
            record(42, -0.007, 3e-4),
            record(26.5, -0.006, 3e-4),
        ),
        "building gauges.csv": table(
            "CM-1 (mm),TM-1 A (deg),TM-1 B (deg)",
            record(12.5, 0.9, 0.01),
            record(0.31, 0.04, 6e-4),
            record(-0.12, 0.005, 6e-4),
        ),
        "EX-1.csv": table(
            "Anchor 4 m (mm),Anchor 12 m (mm),Anchor 24 m (mm)",
            record(25, 1, 0.05),
            record(25, 5, 0.05),
            record(25, 9, 0.05),
        ),
        "VB-1.csv": table("Peak particle velocity (mm/s)", record(1.2, 0, 0.2)),
        "SW-1.csv": table("Dip (m)", record(2.6, 0.4, 0.006)),
        "logger.csv": table(
            "VW-1 (Hz),VW-1 Temp (°C),PL-1 Absolute pressure (kPa),BARO (kPa),LC-1 (digits)",
            np.sqrt(1000 * digits),
            temperature,
            record(9.81 * (17.4 - 12), -7, 0.1) + air_kpa,
            air_kpa,
            record(4200, 1400, 8),
        ),
    }
