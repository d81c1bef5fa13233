"""One asset: its instruments, its analyses and its alarms."""

import streamlit as st

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.text import for_markdown, name_key, shortened
from georel_core.charts import together
from georel_core.charts.kept import probability_history
from georel_core.site.alarms import alarms_of
from georel_core.site.assets import asset_names, findings_about
from georel_core.site.status import statuses
from georel_core.site.wording import overall
from georel_core.ui import browser, sites
from georel_core.ui.alarms import alarm_form
from georel_core.ui.sections import worst_of_each_kind
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import bullets, chart, headline, page_file

_MOST_ALARMS = 10


def render() -> None:
    """It starts on the asset in the page's address, or else on the one with the worst instrument."""
    site = sites.current()
    setup, instruments = statuses(site)
    sites.title(setup, "Assets")
    names = {name_key(name): name for name in asset_names(setup)}
    if not names:
        st.info("This site has no asset yet. Name each instrument's asset in the register, or bring in footprints.")
        if site.role == "editor":
            st.page_link(page_file("site"), label="Both are under Site", icon=":material/settings:")
        return
    wanted = [st.query_params.get("asset", ""), *(status.entry.settings.asset for status in instruments)]
    start = next((list(names).index(key) for key in map(name_key, wanted) if key in names), 0)
    key = f"asset {sites.chosen()}"
    if st.session_state.get(key) in names.values():
        start = list(names.values()).index(st.session_state[key])
    name = st.selectbox("Asset", list(names.values()), start, key=key, width=420)
    browser.remember_instrument(name, "asset")
    keys = {member.key for member in setup.members_of(name)}
    members = [status for status in instruments if status.entry.key in keys]
    analyses = findings_about(setup, name, analysis_rows(site))
    findings = {row.name for row in analyses}
    waiting = [
        alarm for alarm in alarms_of(site) if not alarm.closed and (alarm.instrument in keys or alarm.name in findings)
    ]
    of_analyses = sum(not alarm.instrument for alarm in waiting)
    headline(overall(members, analyses, of_analyses) if members else "No instrument is registered on it.")
    if members or analyses:
        status_table(site, setup, members, analyses)

    if site.role != "editor":
        st.markdown(bullets(f"{alarm.text} {alarm.handling}" for alarm in waiting))
    else:
        for alarm in waiting[:_MOST_ALARMS]:
            with st.container(border=True):
                alarm_form(site, alarm)
        if len(waiting) > _MOST_ALARMS:
            st.page_link(page_file("alarms"), label=f"All {len(waiting)} are under Alarms")
    lines = together.panels_of(site, worst_of_each_kind(members))
    if lines:
        stages = setup.stages.of(members[0].entry.settings.section)
        chart(together.stacked(shortened(name, 80), together.Panels(lines, stages)), "asset")
    for number, row in enumerate(analyses):
        if len(row.standing.history) > 1:
            subject = row.finding.subject
            own = [
                point.but(probabilities={subject: point.probabilities.get(subject)}) for point in row.standing.history
            ]
            outcome = row.standing.outcome.but(findings=[row.finding])
            chart(probability_history(row.kept, row.standing.but(history=own, outcome=outcome)), f"history {number}")
    if site.role == "editor":
        query = {"site": sites.chosen(), "only": name}
        label = for_markdown(f"A report for the owner of {shortened(name, 60)}")
        st.page_link(page_file("report"), label=label, icon=":material/description:", query_params=query)
