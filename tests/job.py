"""A synthetic station box with 334 instruments: its register, its trigger schedule and each day's files.

On the seventh day BL005 has a spike. By the ninth, BL011 to BL013 have reached Amber.
"""

from datetime import datetime, timedelta

import numpy as np

STUDS, PRISMS, GAUGES, STRUTS, CASINGS = 200, 80, 24, 18, 12
INSTRUMENTS = STUDS + PRISMS + GAUGES + STRUTS + CASINGS
DAYS = 9
FIRST = datetime.now().replace(hour=6, minute=0, second=0, microsecond=0) - timedelta(days=DAYS)
DEPTH = np.arange(1, 49) * 0.5
ASSETS = "Corn Exchange", "12-18 Mill Lane", "St Anne's School", "Railway viaduct"
TRIGGERS = """target,channel,level,size,above,action,overdue_days
Studs,,Green,6,,Carry on,7
Studs,,Amber,10,,Read twice a day,7
Studs,,Red,16,,Stop digging,7
Prisms,plan_mm,Amber,10,,Inspect the building,7
Water,,Amber,,130,Check the pumps,7
Struts,,Amber,,2400,Tell the designer,7
Walls,,Amber,25,,Tell the designer,7
Walls,,Red,35,,Stop digging,7
"""


def _stud(n):
    return 4.0 * (n % 25), (18 + 5 * (n // 25 % 4)) * (1 if n < 100 else -1)


def register():
    rows = [(f"BL{n + 1:03d}", "levelling", "Studs", "", "", *_stud(n), "", "", "", "") for n in range(STUDS)]
    for n in range(PRISMS):
        east, north = 5 + 50 * (n // 20 % 2) + 4 * (n % 10), (39 + 6 * (n // 10 % 2)) * (1 if n < 40 else -1)
        rows.append((f"PR{n + 1:02d}", "prism", "Prisms", ASSETS[n // 20], "", east, north, "", "", "", ""))
    for n in range(GAUGES):
        place = 2 + 8 * (n % 12), 14.5 * (1 if n < 12 else -1)
        rows.append(
            (f"PZ{n + 1:02d}", "vw-piezometer", "Water", "", f"S{n % 12 // 4 + 1}", *place, "", -0.11, 9000, 80)
        )
    for n in range(STRUTS):
        rows.append((f"SG{n + 1:02d}", "strut", "Struts", "", f"S{n // 6 + 1}", 5 + 5 * n, 0, "", "", "", ""))
    for n in range(CASINGS):
        place = 8 + 16 * (n % 6), 11 * (1 if n < 6 else -1), 180 * (n < 6)
        rows.append((f"IN{n + 1:02d}", "inclinometer", "Walls", "", f"S{n % 6 // 2 + 1}", *place, "", "", ""))
    heading = "name,kind,group,asset,section,east_m,north_m,bearing_deg,gauge_factor,zero_reading,elevation_m"
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])


def files_of(day):
    """(name, text) for each file of one day, from 0."""
    rng = np.random.default_rng(day)
    time = FIRST + timedelta(days=day)
    east, north = np.array([_stud(n) for n in range(STUDS)]).T
    mm = day * 1.28 * np.exp(-(((east - 44) / 14) ** 2) - (np.abs(north) - 18) / 9) * np.where(north > 0, 1.2, 0.5)
    mm += 0.15 * rng.normal(size=STUDS) * (day > 0)
    mm[4] += 8 * (day == 6)
    levels = [f"{time},BL{n + 1:03d},{104 - settled / 1000:.4f}" for n, settled in enumerate(mm)]
    yield f"levelling {time:%Y-%m-%d}.csv", "\n".join(["Date,Point,Reduced level (m)", *levels])

    places = np.array([531_000, 181_000, 110]) + 2e-4 * rng.normal(size=(PRISMS, 3))
    places[:, 1] -= 4e-4 * day * np.where(np.arange(PRISMS) < 40, 1, -0.5)
    prisms = [f"{time},PR{n + 1:02d},{e:.4f},{north:.4f},{z:.4f}" for n, (e, north, z) in enumerate(places)]
    yield f"prisms {time:%Y-%m-%d}.csv", "\n".join(["Time,Point,Easting (m),Northing (m),Height (m)", *prisms])

    loggers = ("water", "PZ", "Hz", GAUGES, 2828, 0.3), ("struts", "SG", "kN", STRUTS, 1500, 20)
    for name, prefix, unit, size, level, rise in loggers:
        lines = [",".join(["Time", *(f"{prefix}{n + 1:02d} ({unit})" for n in range(size))])]
        for hour in range(0, 24, 6):
            values = level * (1 + np.arange(size) / 1000) + rise * (day + hour / 24 + 0.3 * rng.normal(size=size))
            lines.append(",".join([str(time + timedelta(hours=hour - 6)), *(f"{value:.2f}" for value in values)]))
        yield f"{name} {time:%Y-%m-%d}.csv", "\n".join(lines)

    rows = []
    for n in range(CASINGS):
        profile = day * (1 + n % 6 / 5) * np.exp(-(((DEPTH - 10) / 5) ** 2))
        profile += 0.03 * rng.normal(size=DEPTH.size).cumsum()[::-1] * (day > 0)
        rows += [f"IN{n + 1:02d},{time},{z:g},{value:.2f}" for z, value in zip(DEPTH, profile, strict=True)]
    yield f"casings {time:%Y-%m-%d}.csv", "\n".join(["Hole,Date,Depth (m),Displacement (mm)", *rows])


def write_days(folder, days):
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        for name, text in files_of(day):
            (folder / name).write_text(text, encoding="utf-8")
    return folder
