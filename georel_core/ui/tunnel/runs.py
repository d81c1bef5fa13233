"""The tunnel page's computations, each done once for its inputs."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import streamlit as st

from georel_core.base.records import Array
from georel_core.models.tunnel import assess
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.layout import Proposal, propose
from georel_core.models.tunnel.search import Valuation, value_points
from georel_core.reliability import Estimate


@dataclass(frozen=True, eq=False)
class Given:
    case: TunnelCase
    readings: Array

    @property
    def key(self) -> str:
        return hashlib.sha256(self.case.model_dump_json().encode() + self.readings.tobytes()).hexdigest()


_BY_KEY: dict[Any, Any] = {Given: lambda given: given.key, Area: lambda area: area.model_dump_json()}
_NO_POINTS = np.zeros((0, 2))


@st.cache_resource(max_entries=40, hash_funcs=_BY_KEY, show_spinner="Working out the damage…")
def state(given: Given) -> assess.State:
    return assess.state(given.case, given.readings)


def passages(given: Given) -> dict[str, assess.Passage]:
    """They cover every position of the face, so the slider does not change them."""
    return _passages(Given(given.case.with_face(0), given.readings))


@st.cache_resource(max_entries=20, hash_funcs=_BY_KEY, show_spinner="Following the face past each building…")
def _passages(given: Given) -> dict[str, assess.Passage]:
    return assess.passages(given.case, given.readings)


@st.cache_resource(max_entries=40, hash_funcs=_BY_KEY, show_spinner=False)
def exact_map(given: Given, area: Area, building: str | None) -> Valuation:
    return value_points(given.case, _NO_POINTS, area, given.readings, building)


@st.cache_data(max_entries=20, hash_funcs=_BY_KEY, show_spinner="Choosing the points…")
def layout(given: Given, area: Area, building: str | None, count: int, seed: int) -> list[Proposal]:
    return propose(exact_map(given, area, building).outlook, count, area, given.readings, seed)


@st.cache_data(max_entries=20, hash_funcs=_BY_KEY, show_spinner="Subset simulation…")
def subset(given: Given, building: str | None, seed: int) -> tuple[Estimate, Estimate]:
    from georel_core.models.tunnel.paper_route import DamageModel, updated  # scikit-learn is slow to load

    run = updated(DamageModel(given.case, building), given.readings, seed)
    return run.prior, run.posterior


@st.cache_data(
    max_entries=10,
    hash_funcs=_BY_KEY,
    show_spinner="Subset simulation at 81 points and more; a minute or two…",
    show_time=True,
)
def kriged_map(given: Given, area: Area, building: str | None, seed: int) -> Valuation:
    return value_points(given.case, _NO_POINTS, area, given.readings, building, seed)
