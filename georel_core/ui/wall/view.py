"""One casing's results as the page shows them, computed once for each set of inputs."""

from dataclasses import dataclass

import streamlit as st

from georel_core.base.probability import Probability
from georel_core.base.records import Casing
from georel_core.models.wall import Limit, WallCase, assess_wall, fit_wall
from georel_core.models.wall.assess import SurveyFit, SurveyResult, WallFit, WallResult
from georel_core.models.wall.detail import (
    Band,
    LimitCurves,
    credible_band,
    limit_curves,
    monte_carlo_check,
    r_squared_by_degree,
)


@dataclass(frozen=True)
class View:
    """``key`` names the casing, and ``index`` the survey in focus."""

    key: str
    fit: WallFit
    result: WallResult
    index: int
    labels: list[str]
    band: Band | None
    curves: LimitCurves | None
    simulated: tuple[Probability, Probability] | None
    r_squared: dict[int, float]

    @property
    def survey(self) -> SurveyResult:
        return self.result.surveys[self.index]

    @property
    def survey_fit(self) -> SurveyFit:
        return self.fit.surveys[self.index]


def view_of(
    key: str, casing: Casing, case: WallCase, limit: Limit, change_mm: float, index: int, labels: list[str]
) -> View:
    key = f"{key}{len(casing.surveys)}"
    fit_key = key + case.model_dump_json()
    fit = _fit(fit_key, casing, case)
    result = _result(fit_key, limit.model_dump_json(), limit, change_mm, fit)
    return View(
        key,
        fit,
        result,
        index,
        labels,
        *_detail(fit_key, limit.model_dump_json(), limit, index, fit),
        _by_degree(fit_key, index, fit),
    )


@st.cache_resource(max_entries=12, ttl="6h", show_spinner="Assessing the surveys…")
def _fit(key: str, _casing: Casing, _case: WallCase) -> WallFit:
    return fit_wall(_casing, _case)


@st.cache_resource(max_entries=40, ttl="6h", show_spinner=False)
def _result(key: str, limit_key: str, _limit: Limit, change_mm: float, _fit: WallFit) -> WallResult:
    return assess_wall(_fit, _limit, change_mm)


@st.cache_resource(max_entries=40, ttl="6h", show_spinner=False)
def _detail(
    key: str, limit_key: str, _limit: Limit, index: int, _fit: WallFit
) -> tuple[Band | None, LimitCurves | None, tuple[Probability, Probability] | None]:
    one, case = _fit.surveys[index], _fit.case
    if one.conditioned is None:
        return None, None, None
    return credible_band(one, case.seed), limit_curves(one, case, _limit), monte_carlo_check(one, case, _limit)


@st.cache_resource(max_entries=40, ttl="6h", show_spinner=False)
def _by_degree(key: str, index: int, _fit: WallFit) -> dict[int, float]:
    return r_squared_by_degree(_fit.surveys[index], _fit.case)
