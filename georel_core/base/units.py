"""Units as people write them, and their size."""

import math
import re
import unicodedata

MM_PER = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
KPA_PER = {"kPa": 1.0, "MPa": 1000.0, "hPa": 0.1, "Pa": 0.001, "bar": 100.0, "mbar": 0.1, "psi": 6.894757,
           "psf": 0.04788026, "mmHg": 0.1333224}  # fmt: skip
WATER_KN_M3 = 9.81
RADIANS_PER = {"deg": math.pi / 180, "rad": 1.0, "mrad": 1e-3, "arcmin": math.pi / 10_800,
               "arcsec": math.pi / 648_000}  # fmt: skip
SINE_PER = {"sin": 1.0, "mm/m": 1e-3}

_SPELLINGS = {
    "mm": "mm millimeter millimeters millimetre millimetres milimetros millimetri 毫米",
    "cm": "cm centimeter centimeters centimetre centimetres centimetros centimetri zentimeter 厘米",
    "m": "m meter meters metre metres metro metros metri mbgl mbgs mod maod masl mrl mpd mahd msnm mslm 米",
    "in": 'in inch inches pulgadas pollici pouces zoll " 英寸',
    "ft": "ft feet foot pies piedi pieds fuss ftbgs ' 英尺",
    "deg": "deg degree degrees ° grados gradi degres grad 度",
    "rad": "rad radian radians",
    "mrad": "mrad",
    "arcmin": "arcmin",
    "arcsec": "arcsec",
    "sin": "sin sine sinangle sinθ sinα sintheta",
    "mm/m": "mm/m",
    "kPa": "kpa kn/m2",
    "MPa": "mpa",
    "hPa": "hpa",
    "Pa": "pa",
    "bar": "bar",
    "mbar": "mbar",
    "psi": "psi",
    "psf": "psf",
    "mmHg": "mmhg",
    "kN": "kn",
    "MN": "mn",
    "kip": "kip kips",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def fold(text: str) -> str:
    """Text without its case, accents and full-width forms, for comparing."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def unit_named(text: str) -> str | None:
    """Our name for a unit, or None if the text is not one that we know."""
    word = re.sub(r"[\s_.()\[\]]", "", fold(text))
    return _BY_SPELLING.get(word) or _BY_SPELLING.get(re.sub(r"(of)?(h2o|water)$", "", word))
