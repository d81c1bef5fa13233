"""One place's settlement as the faces pass it."""

from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.charts import drive as charts
from georel_core.models.drive import outlook, troughs
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import Ground
from georel_core.models.drive.readings import Readings


def settlement_chart(case: DriveCase, ground: Ground, readings: Readings, asset: str, point: str | None) -> go.Figure:
    """Against time where the first bore has a log, and else against its chainage."""
    bore = case.bores[0]
    if point is None:
        outline = np.vstack([np.linspace(*ends, 9) for ends in pairwise(case.asset(asset).outline)])
        final_mm = ground.median.settlement_mm(outline, np.array([each.length_m for each in case.bores]))[0]
        position = outline[final_mm.argmax()]
        zero_faces = np.zeros(len(case.bores))
        rows = np.zeros(0, int)
    else:
        number = readings.names.index(point)
        position = readings.positions[number]
        zero_faces = readings.zero_faces[number]
        rows = np.flatnonzero(readings.point == number)
    passing_m = [line.local(position[None])[0][0] - line.bore.face_m for line in ground.lines]
    margin_m = 3 * ground.lines[0].cells["depth"].max()
    advances_m = np.linspace(min(passing_m) - margin_m, max(passing_m) + margin_m, 120)

    along: Any
    read: Any
    now: Any
    if outlook.rate_per_day(bore) is None or (rows.size and readings.times is None):
        advances_m = np.union1d(advances_m, readings.faces[rows, 0] - bore.face_m)
        faces = case.faces_m + advances_m[:, None]
        along, read, now = (bore.chainage(each) for each in (faces[:, 0], readings.faces[rows, 0], bore.face_m))
        now = float(now)
    else:
        read = np.zeros(0, "datetime64[s]") if readings.times is None else readings.times[rows]
        along, faces = outlook.calendar(case.bores, advances_m, read)
        now = bore.progress[-1][0]
    predicted = troughs.through(ground, position, faces, zero_faces)
    title = point or f"{asset}, where it settles most"
    return charts.through(title, along, predicted, read, readings.settlement_mm[rows], now)
