"""The weekly pack."""

from georel_core.charts import together
from georel_core.report.outline import outline
from georel_core.report.snapshot import take_snapshot
from georel_core.report.summary import answers
from georel_core.site import packs
from georel_core.site.setup import setup_of
from georel_core.site.status import forecast, statuses
from tests import job
from tests.helpers import day
from tests.site.conftest import AUTHOR, point_file
from tests.site.test_report import pages


def test_a_large_site_at_its_worst_stays_within_thirty_pages(site):
    site.register(job.register())
    site.triggers(job.TRIGGERS.replace("Green,6", "Green,0.01").replace("Amber,25", "Amber,2"))
    site("import", job.write_days(site.files / "week", range(job.DAYS)))
    before = answers(take_snapshot(site.store, None))
    forecast(site.store, *statuses(site.store))
    assert answers(take_snapshot(site.store, None)) == before

    pack = pages(site, "--commentary", "Digging goes on.", "--approved-by", "The designer")
    assert len(site.alarms()) > 200
    assert len(pack) <= 30
    assert all(text in pack[0] for text in ("Digging goes on.", "The designer", *before))
    assert pack[1].startswith("Contents")
    assert [name for name in site.statuses() if name not in " ".join(pack)] == []


def test_an_owners_pack_has_nothing_of_another_and_its_own_period(site):
    site.register("name,asset,east_m,north_m\nMILL1,Mill,0,0\nBANK1,Bank,9,0\n")
    for name in ("MILL1", "BANK1"):
        site.add(point_file([1, 12], name), name=f"{name}.csv")
        site("levels", name, "--value", 10)
    flags = "--only", "mill", "--out", site.files / "r.html"
    text = " ".join(pages(site, *flags, "--issue", "--at", day(1), "--checked-by", "Checker", "--commentary", "Quiet."))
    assert "MILL1" in text
    assert "BANK1" not in text + (site.files / "r.html").read_text("utf-8")
    assert "Bank" not in text
    next_week = pages(site, *flags)[0]
    assert "since report 1" in next_week
    assert "Checker" in next_week
    assert "Quiet." not in next_week
    assert "since report" not in pages(site)[0]
    assert "Mill" in site("report", "--out", site.files / "r.pdf", "--only", "Mil", code=2)["error"]["message"]


def test_a_saved_plot_is_in_the_pack_and_follows_a_renaming(site):
    site.add(point_file([1, 2, 3]))
    site.add(point_file([900, 950], "L1", "Load (kN)"))
    plot = packs.Plot(name="North side", lines=(("P1", "value"), ("L1", "value")))
    packs.set_plot(site.store, plot.name, plot, AUTHOR)
    site("levels", "P1", "--value", 10)
    site("rename", "P1", "Stud 1")
    panels = together.panels_for(site.store, setup_of(site.store), plot)
    drawn = {name: line.values.tolist() for panel in panels.lines.values() for name, line in panel.items()}
    assert drawn == {"Stud 1": [1, 2, 3], "L1": [900, 950]}
    blocks = outline(take_snapshot(site.store, None), "").blocks
    charts = [figure for block in blocks for figure in getattr(block, "figures", ())]
    movements, loads = [chart for chart in charts if chart.layout.title.text.startswith("North side: ")]
    assert "kN" in loads.layout.title.text
    assert [trace.y[0] for trace in movements.data] == [1, 10]
