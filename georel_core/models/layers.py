"""Layers of ground as a case gives them, and their random inputs."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, ShortName
from georel_core.base.random_input import Distribution, RandomInput
from georel_core.base.records import Array
from georel_core.reliability.marginals import marginal, within

Values = Mapping[str, Any]  # one run's value of each input
# What each model needs, then what else it may take, with the defaults.
_DRAINED = {"cohesion_kpa": 0.0, "poisson": 0.3}
_UNDRAINED = {"su_kpa": 0.0, "su_ratio": 0.0, "crust_m": 0.0, "poisson": 0.49}
_CURVE = {"exponent": 0.5, "failure_ratio": 0.9}
_HARDENING = {
    **_DRAINED,
    **_CURVE,
    "poisson": 0.2,
    "ocr": 1.0,
    **dict.fromkeys(("oedometric_mpa", "unloading_mpa", "small_strain_mpa", "threshold_strain")),
}
_TAKES: dict[tuple[str, bool], tuple[tuple[str, ...], dict[str, float | None]]] = {
    ("elastic", True): (("stiffness_mpa",), {"poisson": 0.3}),
    ("elastic", False): (("stiffness_mpa",), {"poisson": 0.49}),
    ("von-mises", False): (("stiffness_mpa",), {**_UNDRAINED}),
    ("mohr-coulomb", False): (("stiffness_mpa",), {**_UNDRAINED}),
    ("mohr-coulomb", True): (("stiffness_mpa", "friction_deg"), {**_DRAINED, "dilatancy_deg": 0.0}),
    ("duncan-chang", True): (("stiffness_mpa", "friction_deg"), {**_DRAINED, **_CURVE, "unloading_mpa": None}),
    ("hardening-soil", True): (("stiffness_mpa", "friction_deg"), {**_HARDENING, "dilatancy_deg": 0.0}),
    ("hardening-soil", False): (("stiffness_mpa", "friction_deg"), {**_HARDENING}),
    ("hsieh-ou", False): (
        ("stiffness_over_su",),
        {**_UNDRAINED, "failure_ratio": 0.9, "stiffness_factor": 1.0, "decay_a": 6e-8, "decay_b": 1520.0},
    ),
}
# A sample outside these is moved to the nearer end, where a material would be undefined.
_BOUNDS = {
    "unit_weight_kn_m3": (5, 40),
    "poisson": (0, 0.495),
    "friction_deg": (1, 60),
    "failure_ratio": (0.1, 0.98),
    "exponent": (0, 1),
    "ocr": (1, 100),
    "k0": (0.1, 5),
    "stiffness_factor": (0.05, 20),
    "relaxation": (0, 1),
    **dict.fromkeys(("stiffness_mpa", "oedometric_mpa", "unloading_mpa", "stiffness_over_su"), (0.01, 1e9)),
    "threshold_strain": (1e-6, 0.01),
}


def _input(title: str) -> Any:
    return Field(None, title=title)


class Layer(Case):
    """An undrained layer is analysed in total stress, with su = ``su_kpa`` + ``su_ratio``·σv′.

    Undrained Hardening Soil is the exception. It keeps its effective strength, and builds up pore pressure.
    ``stiffness_mpa`` is E, or Duncan and Chang's K·Pa, or Hardening Soil's E50 at 100 kPa.
    """

    name: ShortName = Field(title="Layer")
    bottom_m: float = Field(gt=0, le=500, title="Bottom (m)")
    model: Literal["mohr-coulomb", "hardening-soil", "duncan-chang", "hsieh-ou", "von-mises", "elastic"] = Field(
        title="Model"
    )
    drainage: Literal["drained", "undrained"] = Field("drained", title="Drainage")
    unit_weight_kn_m3: Annotated[RandomInput, within(5, 40)] = Field(title="Unit weight (kN/m³)")
    stiffness_mpa: Annotated[RandomInput, within(0.1, 1e5)] | None = _input("Stiffness (MPa)")
    friction_deg: Annotated[RandomInput, within(1, 60)] | None = _input("Friction (°)")
    cohesion_kpa: Annotated[RandomInput, within(0, 1e5)] | None = _input("Cohesion (kPa)")
    su_kpa: Annotated[RandomInput, within(0, 1e5)] | None = _input("su (kPa)")
    su_ratio: Annotated[RandomInput, within(0, 10)] | None = _input("su/σv′")
    poisson: Annotated[RandomInput, within(0, 0.495)] | None = _input("Poisson's ratio")
    k0: Annotated[RandomInput, within(0.1, 5)] | None = _input("K0")
    unloading_mpa: Annotated[RandomInput, within(0.1, 1e6)] | None = _input("Unloading stiffness (MPa)")
    oedometric_mpa: Annotated[RandomInput, within(0.1, 1e5)] | None = _input("Oedometric stiffness (MPa)")
    exponent: Annotated[RandomInput, within(0, 1)] | None = _input("Stress exponent")
    failure_ratio: Annotated[RandomInput, within(0.1, 0.98)] | None = _input("Failure ratio")
    dilatancy_deg: Annotated[RandomInput, within(0, 45)] | None = _input("Dilatancy (°)")
    ocr: Annotated[RandomInput, within(1, 100)] | None = _input("OCR")
    small_strain_mpa: Annotated[RandomInput, within(0.1, 1e6)] | None = _input("G0 (MPa)")
    threshold_strain: Annotated[RandomInput, within(1e-6, 0.01)] | None = _input("γ0.7")
    stiffness_over_su: Annotated[RandomInput, within(10, 1e5)] | None = _input("Initial stiffness/su")
    stiffness_factor: Annotated[RandomInput, within(0.05, 20)] | None = _input("Factor on stiffness")
    decay_a: Annotated[float, Field(gt=0)] | None = _input("Decay a")
    decay_b: Annotated[float, Field(gt=0)] | None = _input("Decay b")
    crust_m: Annotated[float, Field(ge=0)] | None = _input("Crust (m)")

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        if (self.model, self.drained) not in _TAKES:
            other = "undrained" if self.drained else "drained"
            raise ValueError(f'{self.model} needs drainage = "{other}"')
        needed, optional = _TAKES[self.model, self.drained]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{self.model} needs {key}")
        if "su_kpa" in optional and not (self.su_kpa or self.su_ratio):
            raise ValueError("an undrained layer needs su_kpa or su_ratio")
        for key, field in Layer.model_fields.items():
            is_parameter = field.default is None
            if is_parameter and getattr(self, key) is not None and key not in (*needed, *optional, "k0"):
                raise ValueError(f"{key} has no effect on a layer that is {self.drainage} {self.model}")
        if (self.small_strain_mpa is None) != (self.threshold_strain is None):
            raise ValueError("small_strain_mpa and threshold_strain go together")
        if self.stiffness_over_su and lowest(self.stiffness_over_su) <= (self.decay_b or 1520):
            raise ValueError("stiffness_over_su must stay over decay_b, which is 1520 unless it is given")
        return self

    @property
    def drained(self) -> bool:
        """Whether its water is free to move."""
        return self.drainage == "drained"

    @property
    def inputs(self) -> dict[str, float | Distribution]:
        """Every number that its model reads, with the defaults."""
        needed, optional = _TAKES[self.model, self.drained]
        inputs = {}
        for key in ("unit_weight_kn_m3", *needed, *optional, "k0"):
            value = getattr(self, key)
            if value is None:
                value = optional.get(key)
            if value is not None:
                inputs[key] = value
        return inputs


def lowest(value: float | Distribution) -> float:
    """About the least that a sample will be: three standard deviations down."""
    return float(marginal("", value)(np.array([-3.0]))[0])


def check_layers(layers: tuple[Layer, ...]) -> None:
    """Raise ``ValueError`` unless they have their own names and run downward."""
    if len({layer.name for layer in layers}) < len(layers):
        raise ValueError("layers: two have the same name")
    if (np.diff([0, *(layer.bottom_m for layer in layers)]) < 0.2).any():
        raise ValueError("layers: each bottom_m must be at least 0.2 m below the one before")


def named(owner: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Each input as Owner.key."""
    return {f"{owner}.{key}": value for key, value in inputs.items()}


def each_run(names: tuple[str, ...], x: Array) -> Iterator[dict[str, float]]:
    """Each row of samples by name, kept within what the materials allow."""
    low, high = np.array([_BOUNDS.get(name.rpartition(".")[2], (0, np.inf)) for name in names], float).T
    return (dict(zip(names, row, strict=True)) for row in np.clip(x, low, high).tolist())


def of_layer(layer: Layer, values: Values) -> dict[str, Any]:
    """One layer's share of a run's values, by their keys alone."""
    return {key: values[f"{layer.name}.{key}"] for key in layer.inputs}
