from dataclasses import replace

import pytest

from georel_core.models.compare.comparison import compare_methods
from georel_core.models.compare.problems import KnownCase
from tests.helpers import stored_samples


@pytest.fixture(scope="module")
def paper():
    return stored_samples("compare")[0]


def only(comparison, *methods):
    return replace(comparison, runs=tuple(run for run in comparison.runs if run.method in methods))


def test_a_method_is_recommended_only_if_its_interval_supports_it(paper):
    pair = only(paper, "crude", "multifidelity")
    crude, other = pair.runs
    assert pair.recommendation.startswith("Use Multi-fidelity")
    last = other.history[-1]
    barely = replace(last, seconds=last.seconds * (pair.gain(other, 0).value * pair.gain(other, 1).value) ** 0.5 / 1.03)
    for doubtful in (replace(other, history=(barely,)), replace(other, pilot=replace(other.pilot, gain=1.0))):
        assert replace(pair, runs=(crude, doubtful)).recommendation.startswith("Use crude")


def test_the_runs_that_a_case_needs(paper):
    (crude,) = only(paper, "crude").runs
    p = crude.probabilities[0].value
    assert paper.runs_needed(crude, 0) == pytest.approx(1.96**2 * (1 - p) / (0.01 * p), rel=0.05)


def test_the_timings_of_a_quick_model_decide_nothing():
    assert "timings are noise" in compare_methods(KnownCase(), ["crude", "sobol"], 2000).recommendation
