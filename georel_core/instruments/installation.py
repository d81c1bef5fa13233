"""What an instrument's raw readings need besides themselves: its calibration, its baseline and where it stands."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from georel_core.base.case import Case

Label = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]


class Calibration(Case):
    """A calibration sheet, which holds from ``start`` until the next. With no start it holds from the first reading.

    For a reading R at a temperature T, the linear form is G·(R − R₀) + K·(T − T₀), or G·(R₀ − R) + K·(T − T₀) by the
    other ``convention``. The polynomial form is A·R² + B·R + C + K·(T − T₀). With no C, it is zero at R₀.
    ``input`` names the axis or anchor that it is for, if not all.
    """

    start: datetime | None = Field(None, title="Calibration from")
    input: Label = Field("", title="Calibration of")
    gauge_factor: float | None = Field(None, title="Gauge factor")
    convention: Literal["R-R0", "R0-R"] = Field("R-R0", title="Convention")
    zero_reading: float | None = Field(None, title="Zero reading")
    thermal_factor: float | None = Field(None, title="Thermal factor")
    zero_temperature_c: float | None = Field(None, ge=-60, le=200, title="Zero temperature (°C)")
    polynomial_a: float | None = Field(None, title="Polynomial A")
    polynomial_b: float | None = Field(None, title="Polynomial B")
    polynomial_c: float | None = Field(None, title="Polynomial C")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.gauge_factor == 0:
            raise ValueError("a gauge factor cannot be zero")
        if self.polynomial_b is None and (self.polynomial_a is not None or self.polynomial_c is not None):
            raise ValueError("a polynomial needs its B")
        if self.polynomial_b is not None and self.gauge_factor is not None:
            raise ValueError("give a gauge factor or a polynomial, not both")
        return self

    @property
    def has_factor(self) -> bool:
        """Whether it has either form."""
        return self.gauge_factor is not None or self.polynomial_b is not None


class Installation(Case):
    """``top_elevation_m`` is that of a casing's or a standpipe's top, or of a piezometer's tip.

    ``bearing_deg`` is clockwise from north. The baseline is the first reading at or after ``baseline``. At each of
    ``rebases`` the point was replaced or re-zeroed. ``barometer`` and ``formula`` name other instruments, whose
    readings may be up to ``pair_hours`` from this one's. ``unit`` is that of a formula's result.
    """

    top_elevation_m: float | None = Field(None, title="Elevation (m)")
    bearing_deg: float | None = Field(None, ge=0, le=360, title="Bearing (°)")
    baseline: datetime | None = Field(None, title="Baseline")
    rebases: tuple[datetime, ...] = ()
    calibrations: tuple[Calibration, ...] = ()
    barometer: Label = Field("", title="Barometer")
    zero_barometer_kpa: float | None = Field(None, ge=50, le=120, title="Zero barometer (kPa)")
    reference_anchor: Label = Field("", title="Reference anchor")
    formula: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)] = Field("", title="Formula")
    pair_hours: float | None = Field(None, ge=0, le=168, title="Pair within (hours)")
    unit: Annotated[str, StringConstraints(strip_whitespace=True, max_length=30)] = Field("", title="Unit")

    @field_validator("rebases")
    @classmethod
    def _once_each(cls, times: tuple[datetime, ...]) -> tuple[datetime, ...]:
        return tuple(sorted(set(times)))

    @field_validator("calibrations")
    @classmethod
    def _oldest_first(cls, calibrations: tuple[Calibration, ...]) -> tuple[Calibration, ...]:
        return tuple(sorted(calibrations, key=lambda sheet: (sheet.start or datetime.min, sheet.input)))
