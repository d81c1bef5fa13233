"""How a curve was made, as any page shows it."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown
from georel_core.charts import curves as charts
from georel_core.reliability.curves.fitting import ENTROPY, SPLINE, Fit
from georel_core.reliability.curves.wording import basis
from georel_core.ui.widgets import chart, charts_abreast, csv_button, text_table


def numbers(label: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(";", " ").replace(", ", " ").split()]
    except ValueError:
        raise InputError(f"{label}: give numbers with a decimal point and a space between them.") from None


def trigger_levels(place: DeltaGenerator) -> list[float]:
    typed = numbers(
        "Triggers",
        place.text_input("Trigger probabilities (%)", "1 10 50", key="trigger_levels", persist_state="session"),
    )
    if not all(0 < level < 100 for level in typed) or len(typed) > 12:
        raise InputError("give up to twelve trigger probabilities, each between 0 and 100 %.")
    return [level / 100 for level in sorted(set(typed))]


def curve_button(name: str, fit: Fit) -> None:
    curve = fit.curve
    rows = zip(curve.at, curve.value, curve.low, curve.high, curve.supports(curve.at), strict=True)
    names = "reading", "probability", "probability_low", "probability_high"
    table = [dict(zip(names, row, strict=True)) for *row, supported in rows if supported]
    csv_button("The curve", name, lambda: table)


def method(fit: Fit, monitored: str, levels: Sequence[float]) -> None:
    if fit.method is None:
        st.info("These samples give no curve.")
        return
    charts_abreast("densities", *(charts.histogram(one, monitored) for one in fit.histograms))
    chart(charts.estimators(fit, monitored, levels), "estimators")
    text_table(
        [
            {
                "Estimator": name.capitalize(),
                "Log loss on held-out samples (lower is better)": f"{fit.losses[name]:.5f}"
                if name in fit.losses and name in fit.estimators
                else "It did not converge",
                "Used": "Yes" if name == fit.method else "No",
            }
            for name in (ENTROPY, SPLINE)
        ]
    )
    st.caption(
        for_markdown(
            "Maximum entropy is the method of Ching and Hsieh (2006): a density with four moments for each histogram, "
            "joined by Bayes' rule. The spline assumes less, and is used unless maximum entropy is better by more "
            f"than a standard error. {basis(fit)}"
        )
    )
