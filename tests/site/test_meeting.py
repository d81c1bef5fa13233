"""The meeting's answers in a site, and what a client may see of it."""

import numpy as np
import pytest

from georel_core.models.wall import WallCase
from georel_core.models.wall.bending import WallSection
from georel_core.report import make
from georel_core.site import edits, visitors
from georel_core.site.access import Roles
from georel_core.site.database import NotAllowed, Site
from georel_core.site.status import statuses
from georel_core.site.whole_wall import whole_wall
from tests.helpers import day
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file


def test_the_answers_reach_the_status_and_the_report(site):
    for name in ("W1", "W2"):
        site.add(wall_file({n: BULGE * (0.3 + 0.1 * n) for n in range(8)}, name))
        site("levels", name, "--value", 31.5)
        edits.set_instruments(site.store, {name: {"wall": WallCase(errors="stated")}}, AUTHOR)
    edits.set_beam(site.store, "W1", WallSection(uncracked_mn_m2=2000, cracked_mn_m2=1000, capacity_knm=900), AUTHOR)
    found = site("status", "--at", day(7))
    first, second = found["instruments"]
    alone = first["exceedance"]["value"]
    assert 0.1 < alone < found["whole_wall"]["any_passed"]["value"] < 1 - (1 - alone) ** 2
    assert first["forecast"]["levels"][0]["within"][0]["value"] > 0.9
    assert first["stress"]["cracked"]["largest_knm"][1] == pytest.approx(1000 * 2 * 30 / 25, rel=0.1)
    assert second["stress"] is None
    made = make.draft(site.store, ("html", "pdf"), day(7))
    assert all(text in made["html"].decode() for text in ("any of 2 casings", "the forecast is", "bending moment"))
    assert made["pdf"].startswith(b"%PDF")


def test_an_old_survey_counts_in_the_whole_wall_but_is_not_drawn(site):
    for name, on, share in (("W1", 0, 2), ("W2", 40, 0.5), ("W3", 41, 0.5)):
        site.add(wall_file({on: share * BULGE}, name))
        site("levels", name, "--value", 31.5)
    wall = whole_wall(statuses(site.store, day(41))[1])
    assert [one.name for one in wall.faces[0].casings] == ["W2", "W3"]
    assert wall.probability.value > 0.99
    assert "days older than the newest: W1" in wall.assumptions


def test_a_client_sees_accepted_readings_and_can_change_nothing(site):
    site.add(point_file([1, 2]))
    site("levels", "P1", "--value", 10)
    edits.review(site.store, "P1", "accepted", AUTHOR)
    site.add(point_file({2: 50}), name="new.csv")
    role = ["client"]
    seen = Site(site.folder, guard=lambda: role[0])
    (status,) = statuses(seen)[1]
    assert (status.summary.value, status.awaiting, status.open_alarms, status.state) == (2, 1, 0, "awaiting")
    assert site.status()["value"] == 50
    for change in (lambda: edits.add_note(seen, "text", "Client"), seen.connect):
        with pytest.raises(NotAllowed):
            change()
    role[0] = None
    with pytest.raises(NotAllowed):
        statuses(seen)


def test_roles_go_by_address_and_by_site():
    roles = Roles(editors=("Editor@example.org",), sites={"north": ("client@example.org",)})
    assert roles.of("editor@EXAMPLE.org", "south") == "editor"
    assert [roles.of("client@example.org", name) for name in ("north", "south", None)] == ["client", None, "client"]
    assert roles.of("stranger@example.org") is None
    assert roles.of("") is None


def test_a_visitor_can_name_only_a_copy():
    assert all(visitors.copy_named(name) is None for name in ("template", "..", "visit-" + "0" * 32))


@pytest.mark.parametrize(
    ("walls", "expected"),
    [
        (",,,,,", [["N1", "N2", "N3"], ["S1", "S2", "S3"]]),
        ("North,North,,South,South,South", [["N2", "N1"], ["S3", "S2", "S1"]]),
    ],
)
def test_the_walls_of_a_box_are_drawn_apart_and_the_whole_is_no_less_than_a_part(site, walls, expected):
    rows = ["name,east_m,north_m,wall,chainage"]
    for i, wall in enumerate(walls.split(",")):
        name = f"{'NS'[i // 3]}{i % 3 + 1}"
        site.add(wall_file({0: BULGE * (1.15 if i == 0 else 0.2)}, name))
        site("levels", name, "--value", 31.5)
        rows.append(f"{name},{25 * (i % 3)},{15 * (i // 3)},{wall},{f'CH 1+{900 - 25 * i}' if wall else ''}")
    site.register("\n".join(rows))
    instruments = statuses(site.store, day(1))[1]
    wall = whole_wall(instruments)
    assert [[one.name for one in face.casings] for face in wall.faces] == expected
    assert 0.5 < instruments[0].summary.probability.value <= wall.probability.value
    assert np.diff([one.along_m for one in wall.faces[1].casings]).tolist() == [25, 25]
