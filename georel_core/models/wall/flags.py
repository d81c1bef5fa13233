"""All of a survey's checks. A flag is what is new in it; what the surveys before it showed too is a condition."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from georel_core.base.records import Check, Condition, Survey
from georel_core.models.wall.case import WallCase
from georel_core.models.wall.checks import other_axis, survey_checks
from georel_core.models.wall.checksums import Checksums, checksum_checks, checksums_of
from georel_core.models.wall.history_checks import history_checks
from georel_core.models.wall.learning import WINDOW, Learner, baseline_positions
from georel_core.models.wall.steps import change_between

_JUMP_MM = 2.0
_USUAL_SURVEYS = 7  # whose checksums are a casing's habit
# For each kind that can stand: how many surveys back it is looked for, and how far its depth may differ, in metres.
_STANDS = {
    "gap": (1, 0.02),
    "depths": (1, 0.02),
    "stuck": (1, 0.02),
    "spike": (2, 0.02),
    "kink": (5, 1.1),
    "toe": (5, float("inf")),
    "axis": (5, float("inf")),
}


def surveys_needed(case: WallCase) -> int:
    """How many before a survey, besides its baselines, its flags and its errors follow from."""
    return _USUAL_SURVEYS + 3 + (WINDOW if case.errors == "learned" else 0)


class Flags:
    """Of one casing's corrected surveys, oldest first. Each survey's are worked out when they are first wanted."""

    def __init__(self, surveys: Sequence[Survey], case: WallCase) -> None:
        self.learner = Learner(surveys, case)
        self._surveys = surveys
        self._case = case
        self._baselines = baseline_positions(surveys)
        self._from_history = history_checks(surveys, with_hindsight=case.errors == "stated")
        self._found = cache(self._find)
        self._checksums = cache(self._checksums_of)

    def of(self, t: int) -> tuple[Check, ...]:
        """Survey t's flags and conditions."""
        checks = [Condition(**vars(check)) if self._stands(t, check) else check for check in self._found(t)]
        for axis in "AB":
            own = self._checksums(t, axis)
            if own is not None:
                before = (self._checksums(s, axis) for s in range(max(t - _USUAL_SURVEYS, self._baselines[t]), t))
                baseline = self._checksums(self._baselines[t], axis) or own
                checks += checksum_checks(axis, own, baseline, list(filter(None, before)))
        return tuple(checks)

    def _checksums_of(self, t: int, axis: str) -> Checksums | None:
        return checksums_of(self._surveys[t], axis)

    def _find(self, t: int) -> list[Check]:
        case = self._case
        survey = self._surveys[t]
        errors = self.learner.errors(t)
        accuracy = max(case.accuracy, 2 * errors.total_lean / survey.error_scale)
        random_error = max(case.random_error, errors.total_interval / survey.error_scale)
        checks = [
            *other_axis(survey, case.axis),
            *survey_checks(survey, self._surveys[self._baselines[t]], accuracy, random_error),
            *self._from_history[t],
        ]
        if case.errors == "learned":
            checks += self.learner.checks(t)
            if not any(check.kind in ("toe", "lean", "scatter") for check in checks):
                checks += self.learner.toe_check(t)
        return checks

    def _stands(self, t: int, check: Check) -> bool:
        if check.kind == "kink" and all(self._has_jumped(s, t, check) for s in range(max(t - 2, 0), t)):
            return False
        surveys, metres = _STANDS.get(check.kind, (0, 0.0))
        return any(
            earlier.kind == check.kind and abs((earlier.depth_m or 0) - (check.depth_m or 0)) <= metres
            for s in reversed(range(max(t - surveys, 0), t))
            for earlier in self._found(s)
        )

    def _has_jumped(self, before: int, t: int, kink: Check) -> bool:
        """A known shear must not hide a new movement, or a misreading, beside it."""
        for axis in "AB":
            depth, change = change_between(self._surveys[before], self._surveys[t], axis)
            is_beside = np.abs(depth - (kink.depth_m or 0)) <= 2 * _STANDS["kink"][1]
            if np.abs(np.diff(change[is_beside])).max(initial=0) > _JUMP_MM:
                return True
        return False
