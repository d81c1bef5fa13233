"""What a casing's surveys show of its instrument. Each is judged from the 60 before it, never from a later one.

Against the baseline 0, the slope that survey t reads over interval i is

    yₜᵢ = xₜᵢ + (lₜ − l₀) + Dₜ + Lₚ + (eₜᵢ − e₀ᵢ + Pₚᵢ)/Δᵢ

x is the true slope. l and e are a survey's own lean and noise, and D a lean that drifts as a random walk. L and P are
the lean and the pattern of its probe p, which are zero for the baseline's. The steps between surveys give the sizes
of l, D and e, and the roughness of y itself gives that of P. A chain has no L or P; its sensors drift one by one.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Check, Survey
from georel_core.models.wall.case import WallCase
from georel_core.models.wall.errors import Errors, Evidence, stated_errors
from georel_core.models.wall.steps import Step, clipped_rms, stable_zone_of, step_between

WINDOW = 60
LOOKS_BACK = 3  # a survey is in doubt only if it is unlike each of so many before it
_FEWEST_STEPS = 3
_STATED_WEIGHT = 0.5  # the stated lean counts as so many steps
_DRIFTING_SHARE = 0.5  # of the variance of a step's lean; on real casings it is 0.35
_LEAST_NOISE_MM = 0.01  # half a digit of a probe
_LEAST_LEAN = 0.005
_ROUGH = 2.0  # times the usual noise
_PATTERN = 1.5  # times the usual noise, in the movement since the baseline
_FAR = 4.0  # standard deviations
_DOUBTFUL = 2.0  # standard deviations, of the lean of ground that should be still
_LEAST_DOUBT_MM = 1.5  # at the free end
_LEAST_ROUGH_MM = 0.05
_CHECKSUM_SHIFT = 0.5  # mm/m
_NOISE_STEP = 1.05  # noise is rounded to a power of this, so that few priors are needed


class _Habit(NamedTuple):
    """Between two surveys: the sd of an interval's error in mm, and of the lean in mm/m; and the usual lean."""

    noise_mm: float
    lean_sd: float
    usual_lean: float
    steps: int


class Learner:
    """Of one casing's corrected surveys, oldest first."""

    def __init__(self, surveys: Sequence[Survey], case: WallCase) -> None:
        self._surveys = surveys
        self._case = case
        self._axes = {"a": "A", "b": "B", "resultant": "AB"}[case.axis]
        self._step = cache(self._step_between)
        self._habits = cache(self._habits_before)
        self._baselines = baseline_positions(surveys)
        self.errors = cache(self._errors_of)

    def _errors_of(self, t: int) -> Errors:
        """Those of survey t. They are the stated ones until it has three steps before it."""
        survey = self._surveys[t]
        stated = stated_errors(survey, self._surveys[t - 1] if t else None, self._case)
        if self._case.errors == "stated":
            return stated
        habits = [self._habits(t).get(axis) for axis in self._axes]
        totals = [self._step(None, t, axis) for axis in self._axes]
        if None in habits or None in totals:
            return stated
        habit = _Habit(*np.max([each for each in habits if each], axis=0))
        total = max(filter(None, totals), key=lambda step: step.noise_mm)
        if _is_chain(survey):
            lean, noise_mm = self._of_chain(t, habit, stated)
        else:
            lean, noise_mm = self._of_probe(t, habit, total, stated)
        step_lean, step_noise_mm = self._of_last_step(t, habit, stated)
        sudden = self._sudden_lean(t)
        is_leaning = any(_is_far(each, lean, noise_mm, _DOUBTFUL) for each in totals if each)
        return Errors.model_construct(
            source="learned",
            lean_mm_per_m=float(habit.lean_sd),
            interval_mm=float(habit.noise_mm),
            total_lean=float(np.hypot(lean, sudden)),
            total_interval=_rounded(noise_mm),
            step_lean=step_lean,
            step_interval=_rounded(step_noise_mm),
            repeats_mm=float(np.hypot(habit.lean_sd * total.length_m, habit.noise_mm * np.sqrt(total.intervals))),
            surveys=int(habit.steps) + 1,
            relies_on=tuple(self._evidence(t)),
            lean_in_doubt=is_leaning or sudden > 0,
        )

    def checks(self, t: int) -> Iterator[Check]:
        """What is unlike this casing's habits. Movement above the stable zone never is, however sudden."""
        survey = self._surveys[t]
        earlier = range(max(t - LOOKS_BACK, self._baselines[t]), t)
        if not earlier or self._has_other_probe(t - 1, t):
            return
        top, toe = (float(depth) for depth in survey.depth_m[[0, -1]])
        for axis in "AB":
            habit = self._habits(t).get(axis) or self._stated_habit()
            step = self._step(t - 1, t, axis)
            if step is None:
                continue
            if not _is_chain(survey) and all(_is_rough(self._step(s, t, axis), habit) for s in earlier):
                message = (
                    f"Scatter on axis {axis}: its intervals differ from the last survey's by {step.noise_mm:.2f} mm "
                    f"all down the casing, where {habit.noise_mm:.2f} is usual. Repeat the survey."
                )
                yield Check("scatter", top, message)
            elif all(_leans(self._step(s, t, axis), habit) for s in reversed(earlier)):
                message = (
                    f"The whole casing has tilted on axis {axis}, its stable zone too, by "
                    f"{abs(step.lean) * step.length_m:.1f} mm over its length. A probe's bias does that, and so does a "
                    "toe that moves. Repeat the survey."
                )
                yield Check("lean", top if survey.fixed_end == "toe" else toe, message)

    def toe_check(self, t: int) -> Iterator[Check]:
        """The ground that should be still leans by more than the instrument explains."""
        errors = self.errors(t)
        if errors.is_anchored and errors.lean_in_doubt:
            top, bottom = stable_zone_of(self._surveys[t].depth_m, self._case.stable_zone)
            message = (
                f"The toe seems to move: from {top:g} to {bottom:g} m the casing leans by more than its probe has "
                "drifted. The interval is widened. If that ground moves, every figure is too small; survey the top."
            )
            yield Check("toe", bottom, message)

    def _step_between(self, before: int | None, t: int, axis: str) -> Step | None:
        earlier = None if before is None else self._surveys[before]
        return step_between(earlier, self._surveys[t], axis, self._case.stable_zone)

    def _stated_habit(self) -> _Habit:
        """A stated error is that of a survey against its baseline, which is one step."""
        return _Habit(self._case.random_error, self._case.accuracy / 2, 0.0, 0)

    def _habits_before(self, t: int) -> dict[str, _Habit]:
        """By axis, from the steps before survey t's own. A change of probe and a wild survey are left out."""
        positions = [s for s in range(max(t - WINDOW, 1), t) if not self._has_other_probe(s - 1, s)]
        by_axis = {}
        for axis in "AB":
            steps = [step for s in positions if (step := self._step(s - 1, s, axis))]
            if len(steps) >= _FEWEST_STEPS:
                by_axis[axis] = np.array(steps).T[:4]
        noises = {}
        usual = {}
        leans = []
        from_noise = []
        for axis, (noise_mm, lean, _, lean_per_noise) in by_axis.items():
            is_ordinary = noise_mm <= _ROUGH * _median(noise_mm)
            noises[axis] = max(float(np.sqrt(np.mean(noise_mm[is_ordinary] ** 2))), _LEAST_NOISE_MM)
            usual[axis] = _median(lean[is_ordinary])  # a toe that turns steadily is no part of the probe's drift
            leans.append(lean[is_ordinary] - usual[axis])
            from_noise.append((noises[axis] * lean_per_noise[-1]) ** 2)
        if not leans:
            return {}
        freedom = sum(each.size - 1 for each in leans)
        variance = clipped_rms(np.concatenate(leans)) ** 2 * (1 + len(leans) / max(freedom, 1))
        variance = max(variance - np.mean(from_noise), variance / 4, _LEAST_LEAN**2)
        stated = (self._case.accuracy / 2) ** 2
        lean_sd = float(np.sqrt((freedom * variance + _STATED_WEIGHT * stated) / (freedom + _STATED_WEIGHT)))
        return {axis: _Habit(noises[axis], lean_sd, usual[axis], by_axis[axis].shape[1]) for axis in by_axis}

    def _of_probe(self, t: int, habit: _Habit, total: Step, stated: Errors) -> tuple[float, float]:
        """The sd of the lean and of an interval, against the baseline:

        lean² = step²·(1 + (n − 1)/2) + L²,   interval² = step² + P²

        after n steps. A probe's lean L is the stated one, or 1 mm/m for each mm of its pattern P if that is more.
        """
        survey = self._surveys[t]
        noise_mm = habit.noise_mm * survey.error_scale
        variance = habit.lean_sd**2 * (survey.error_scale**2 + _DRIFTING_SHARE * (self._steps_so_far(t) - 1))
        is_other_probe = self._has_other_probe(self._baselines[t], t) or self._bias_has_shifted(t)
        if is_other_probe or total.noise_mm > _PATTERN * noise_mm:
            pattern_mm = np.sqrt(max(total.noise_mm**2 - noise_mm**2, 0))
            variance += max(stated.lean_mm_per_m, pattern_mm) ** 2
            noise_mm = max(noise_mm, total.noise_mm)
        elif survey.corrections or self._baselines[t]:  # its lean was fitted, or carried over, with errors of its own
            variance += stated.lean_mm_per_m**2
        return float(np.sqrt(variance)), float(noise_mm)

    def _steps_so_far(self, t: int) -> float:
        """Those before the window are counted at its own frequency, so that they need not be at hand."""
        if t <= WINDOW:
            return t
        first, then, now = (self._surveys[s].time for s in (0, t - WINDOW, t))
        return WINDOW * (now - first) / (now - then) if first and then and now and now > then else WINDOW

    def _of_chain(self, t: int, habit: _Habit, stated: Errors) -> tuple[float, float]:
        """Sensors are taken to drift by their stated error in a year, or by what the stable zone shows if more."""
        survey = self._surveys[t]
        start = self._surveys[0].time
        years = (survey.time - start).total_seconds() / 86400 / 365 if survey.time and start else 1.0
        top, bottom = stable_zone_of(survey.depth_m, self._case.stable_zone)
        in_zone = np.diff(survey.a_mm[(survey.depth_m >= top) & (survey.depth_m <= bottom)])
        shown_mm = min(float(in_zone.std(ddof=1)), 3 * stated.interval_mm)
        noise_mm = max(np.hypot(habit.noise_mm, stated.interval_mm * np.sqrt(years)), shown_mm)
        lean = np.hypot(habit.lean_sd, stated.lean_mm_per_m * np.sqrt(years))
        return float(survey.error_scale * lean), float(survey.error_scale * noise_mm)

    def _of_last_step(self, t: int, habit: _Habit, stated: Errors) -> tuple[float, float]:
        """The usual errors; or larger ones if the probe changed, either survey is rough, or the last was astray."""
        lean = habit.lean_sd
        noise_mm = habit.noise_mm
        for axis in self._axes:
            step = self._step(t - 1, t, axis)
            own = self._habits(t)[axis]
            if step is None:
                continue
            if self._has_other_probe(t - 1, t) or (_is_rough(step, own) and not _is_chain(self._surveys[t])):
                noise_mm = max(noise_mm, step.noise_mm)
                lean = max(lean, np.hypot(habit.lean_sd, max(stated.lean_mm_per_m, step.noise_mm)))
            if t > 1 and _leans(step, own) and not _leans(self._step(t - 2, t, axis), own):
                lean = max(lean, abs(step.lean))
        return float(lean), float(noise_mm)

    def _sudden_lean(self, t: int) -> float:
        """In mm/m, how much of the present lean came suddenly, with no change of probe to explain it."""
        largest = 0.0
        for axis in self._axes:
            habit = self._habits(t)[axis]
            net = 0.0
            for s in range(max(t - WINDOW, 1), t + 1):
                step = self._step(s - 1, s, axis)
                if step is not None and _leans(step, habit) and not self._has_other_probe(s - 1, s):
                    is_borne_out = s < t and _is_rough(step, habit)  # it was a wild survey, or another probe
                    net += 0 if is_borne_out else step.lean
            total = self._step(None, t, axis)
            if total is not None and net * total.lean > 0:
                largest = max(largest, min(abs(net), abs(total.lean)))
            if largest <= _FAR * habit.lean_sd:
                largest = 0.0
        return largest

    def _evidence(self, t: int) -> Iterator[Evidence]:
        survey = self._surveys[t]
        zone = self._case.stable_zone
        if _is_chain(survey):
            return
        if zone is not None and stable_zone_of(survey.depth_m, zone) == zone:
            yield "stable zone"
        elif survey.fixed_end == "toe":
            yield "still toe"
        if survey.top_surveyed:
            yield "surveyed top"
        if len(self._habits(t)) == 2:
            yield "axis B"
        if survey.sounding is not None and survey.sounding.checksum_a is not None:
            yield "checksums"

    def _has_other_probe(self, one: int, other: int) -> bool:
        first = self._surveys[one].sounding
        second = self._surveys[other].sounding
        return bool(first and second and first.probe and second.probe and first.probe != second.probe)

    def _bias_has_shifted(self, t: int) -> bool:
        """A mean checksum that is not the baseline's shows another probe, or one that has been knocked."""
        means = []
        for survey in (self._surveys[self._baselines[t]], self._surveys[t]):
            checksums = survey.sounding.checksum_a if survey.sounding else None
            if checksums is None or not np.isfinite(checksums).any():
                return False
            means.append(_median(checksums[np.isfinite(checksums)]))
        return abs(means[1] - means[0]) > _CHECKSUM_SHIFT


def baseline_positions(surveys: Sequence[Survey]) -> list[int]:
    """For each survey, that of the one that it is reduced against."""
    return np.maximum.accumulate([t * survey.starts_again for t, survey in enumerate(surveys)] or [0]).tolist()


def _is_chain(survey: Survey) -> bool:
    return survey.sounding is not None and survey.sounding.in_place


def _is_rough(step: Step | None, habit: _Habit) -> bool:
    return step is not None and step.noise_mm > max(_ROUGH * habit.noise_mm, _LEAST_ROUGH_MM)


def _leans(step: Step | None, habit: _Habit) -> bool:
    return step is not None and _is_far(step, habit.lean_sd, habit.noise_mm, _FAR, habit.usual_lean)


def _is_far(step: Step, lean_sd: float, noise_mm: float, sds: float, usual: float = 0.0) -> bool:
    """Whether its stable zone leans by so many standard deviations, down to its foot, and by enough to matter."""
    lean = abs(step.lean - usual)
    if (
        lean * step.length_m <= _LEAST_DOUBT_MM
        or lean <= sds * (lean_sd**2 + (noise_mm * step.lean_per_noise) ** 2) ** 0.5
    ):
        return False
    return abs(step.even_lean) > abs(step.lean) / 2


def _median(values: np.ndarray) -> float:
    ordered = np.sort(values)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def _rounded(noise_mm: float) -> float:
    return float(_NOISE_STEP ** np.round(np.log(noise_mm) / np.log(_NOISE_STEP)))
