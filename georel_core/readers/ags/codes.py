"""What AGS4's abbreviations for instruments (MONG_TYPE) and readings (MOND_TYPE) mean to us."""

from typing import NamedTuple

from georel_core.base.records import Sensor

INCLINOMETERS = ("ICE", "ICM")  # in place, and read with a probe
EXTENSOMETERS = ("ETR", "ETM", "ETL")  # with anchors down a hole
TAPE_EXTENSOMETER = "ETT"
# These describe the installation on the day of a visit, and measure nothing of the ground.
NOT_READINGS = {"DBSE": "the depth to its base", "STAT": "its status", "GAUG": "its gauge length", "BRG": "its bearing"}
# These are read beside an instrument's own reading.
BESIDE = ("BAR", "TEMP", "DOWNTEMP", "SAMPTEMP", "VOLT", "CURR")


class Family(NamedTuple):
    """Instruments that measure one thing. ``readings`` are the types that may carry their names, best first."""

    codes: str
    readings: tuple[str, ...]
    sensor: Sensor = "other"
    kind: str | None = None


_FAMILIES = (
    Family("SP SPIE GWMP", ("WDEP", "WHD", "PRES", "WLEV", "LEV", "RDNG"), "piezometer"),
    Family("EPIE HPIE PPIE", ("PRES", "WHD", "WDEP", "WLEV", "LEV", "RDNG"), "piezometer"),
    Family("MSET ESET HSET PSET", ("DSPC", "DSPA", "LEV", "RDNG"), "settlement"),
    Family("LC", ("FORC", "RDNG"), "strut"),
    Family("TS", (), "prism", "prism"),
    Family("DM", ("DSPA",), kind="crackmeter"),
    Family("TMB TMU", (), kind="tiltmeter"),
    Family("TP", ("DOWNTEMP", "TEMP")),
)
_ANY_OTHER = Family("", ("WDEP", "PRES", "WHD", "FORC", "RDNG"))
_SENSOR_OF_READING: dict[str, Sensor] = {
    "WDEP": "piezometer",
    "WHD": "piezometer",
    "PRES": "piezometer",
    "FORC": "strut",
}


def family_of(instrument_code: str) -> Family:
    """That of a MONG_TYPE."""
    return next((family for family in _FAMILIES if instrument_code in family.codes.split()), _ANY_OTHER)


def main_reading(instrument_code: str, present: set[str]) -> str | None:
    """Which of a point's types of reading carries its plain name. A well's gas or temperature never does."""
    family = family_of(instrument_code)
    for code in family.readings:
        if code in present:
            return code
    others = present.difference(BESIDE)
    if len(others) == 1 and family.sensor != "piezometer":
        return others.pop()
    return None


def sensor_of(instrument_code: str, reading_code: str) -> Sensor:
    """What a series is a reading of."""
    family = family_of(instrument_code)
    if family is _ANY_OTHER:
        return _SENSOR_OF_READING.get(reading_code, "other")
    is_its_own = reading_code in family.readings or (family.sensor != "piezometer" and reading_code not in BESIDE)
    return family.sensor if is_its_own else "other"
