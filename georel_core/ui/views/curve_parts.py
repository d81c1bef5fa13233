"""What the pages that have a curve share."""

from collections.abc import Sequence
from typing import Annotated, Any

import streamlit as st
from pydantic import Field
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.case import Case
from georel_core.base.text import for_markdown
from georel_core.charts import curves as charts
from georel_core.reliability.curves.fitting import ENTROPY, SPLINE, Fit
from georel_core.reliability.curves.wording import basis
from georel_core.ui.frame import inputs
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import chart, charts_abreast, text_table


class _Triggers(Case):
    percent: tuple[Annotated[float, Field(gt=0, lt=100)], ...] = Field(
        (1, 10, 50), max_length=12, title="Trigger probabilities (%)"
    )


def trigger_input(view: View[Any], place: DeltaGenerator) -> None:
    """They are typed in per cent, and go into the options as probabilities."""
    form = view.form(_Triggers, "triggers")
    form.field("percent", place)
    view.options.settle(trigger=[percent / 100 for percent in sorted(set(form.validated().percent))])


def stage_to_adopt_in(view: View[Any], stages: Sequence[str], start: str | None = None) -> str:
    """One of the site's stages, or nothing for every stage."""
    with st.container(width=320):
        choices = {name: name for name in stages}
        key = f"adopt.stage {start}" if start else "adopt.stage"
        return inputs.choice(view.draft, key, "In the site's stage", choices, start, "Every stage") or ""


def method(fit: Fit, monitored: str, levels: Sequence[float]) -> None:
    """How a curve was made: its two histograms, and its estimators against each other."""
    if fit.method is None:
        st.info("These samples give no curve.")
        return
    charts_abreast("densities", *(charts.histogram(histogram, monitored) for histogram in fit.histograms))
    chart(charts.estimators(fit, monitored, levels), "estimators")
    rows = []
    for name in (ENTROPY, SPLINE):
        converged = name in fit.losses and name in fit.estimators
        loss = f"{fit.losses[name]:.5f}" if converged else "It did not converge"
        used = "Yes" if name == fit.method else "No"
        rows.append(
            {"Estimator": name.capitalize(), "Log loss on held-out samples (lower is better)": loss, "Used": used}
        )
    text_table(rows)
    st.caption(
        for_markdown(
            "Maximum entropy is the method of Ching and Hsieh (2006): a density with four moments for each histogram, "
            "joined by Bayes' rule. The spline assumes less, and is used unless maximum entropy is better by more "
            f"than a standard error. {basis(fit)}"
        )
    )
