"""The plan's looks, labels, contours and backdrop."""

import io
from itertools import combinations

import ezdxf
import numpy as np
import pytest
import shapely
from PIL import Image

from georel_core.base import InputError
from georel_core.charts.labels import place_labels
from georel_core.charts.overlays import settlement_grid
from georel_core.charts.plan import look_of, plan
from georel_core.charts.style import LEVEL_COLOURS
from georel_core.models.drive.case import Works
from georel_core.readers import ReadOptions
from georel_core.site.backdrop import picture_of
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from tests.site.conftest import point_file


@pytest.mark.parametrize(
    ("level", "colour", "sign"),
    [
        ("Green,", "green", "▼"),
        ("Orange alert,", "amber", "▲"),
        ("Alert,", "amber", "▲"),
        ("Alert,Black", "black", "■"),
    ],
)
def test_a_level_has_its_colour_and_a_shape_for_it(site, level, colour, sign):
    site.add(point_file([0, 7]))
    site.triggers(f"target,level,shown_in,size\nP1,{level},5\nP1,Stop,,10\n")
    look = look_of(statuses(site.store)[1][0])
    assert (look.colour, look.sign) == (LEVEL_COLOURS[colour], sign)


def test_no_label_covers_another_or_a_marker():
    points = np.random.default_rng(0).normal([260, 145], [60, 35], (300, 2))  # a metre is a pixel
    names = [f"BL{n:03d}" for n in range(300)]
    labels = place_labels(points, np.array([[0, 0], [520, 290]]), names, [6] * 300, [0] * 4 + [1] * 296)
    shifts = {"middle right": (21, 0), "middle left": (-21, 0), "top center": (0, 11), "bottom center": (0, -11)}
    boxes = []
    for point, label in zip(points, labels, strict=True):
        if label:
            centre = (point if label.leader_end is None else label.leader_end) + shifts[label.side]
            boxes.append(shapely.box(*centre - (16, 6), *centre + np.array([16, 6])))
    assert all(labels[:4])
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
    assert not shapely.intersects(shapely.union_all(boxes), shapely.MultiPoint(points).buffer(2))


def test_contours_are_exact_on_a_plane_and_stop_at_a_gap():
    block = np.array([(x, y) for x in range(0, 21, 5) for y in range(0, 21, 5)], float)
    places = np.vstack([block, block + np.array([100, 0])]) + np.array([531_000, 181_000])
    east, north, mm = settlement_grid(np.column_stack([places, 0.1 * (places[:, 0] - 531_000)]))
    between = (east > 531_021) & (east < 531_099)
    assert np.isnan(mm[:, between]).all()
    np.testing.assert_allclose(mm[north.size // 2, 1:20], 0.1 * (east[1:20] - 531_000), atol=1e-6)
    assert settlement_grid(np.array([[0, 0, 1], [5, 5, 2], [10, 10, 3.0]])) is None


def test_a_drawing_goes_under_the_plan_if_it_is_on_the_sites_grid(site):
    site.register("name,east_m,north_m\nP1,50,10\n")

    def picture(east):
        drawing = ezdxf.new(units=6)
        drawing.modelspace().add_lwpolyline([(east, 0), (east + 20, 0), (east + 20, 20)])
        drawing.write(text := io.StringIO())
        return picture_of(setup_of(site.store), "plan.dxf", text.getvalue().encode(), ReadOptions())

    png, edges = picture(40)
    assert edges == {"left_m": 39, "right_m": 61, "bottom_m": -1, "top_m": 21}
    is_drawn = np.asarray(Image.open(io.BytesIO(png))) < 255
    assert is_drawn[-300:, 1200].any()
    assert not is_drawn[:-300, 1200].any()
    with pytest.raises(InputError, match="nowhere near"):
        picture(5000)


def test_an_asset_is_named_before_an_instrument_that_is_within_its_levels():
    mill = {"name": "Old Mill", "footprint_m": [[0, 0], [20, 0], [20, 10], [0, 10]], "height_m": 9}
    assert "Old Mill" in [
        text for trace in plan([], works=Works(bores=(), buildings=[mill])).data for text in trace.text or ()
    ]
    crowded = np.array([[200.0, 100], [200, 101]])
    instrument, asset = place_labels(crowded, np.array([[0, 0], [520, 290]]), ["BL1", "Mill"], [6, 6], [2, 1])
    assert asset.side == "middle right" != instrument.side
