"""Simulated laboratory tests, against each model's own equation. The axis is y, and compression is positive."""

import numpy as np
import pytest
from scipy.optimize import brentq

from georel_core.fe import materials, stress
from georel_core.fe.soil import Soil

POINT = np.array([0])
STEPS = np.full(200, 5e-4)
STRAIN = STEPS.cumsum()


class Specimen:
    """One integration point in a triaxial cell or an oedometer."""

    def __init__(self, material, lateral, axial=None):
        if axial is None:
            axial = lateral
        self.soil = Soil([(POINT, material)], -np.array([[lateral, axial, lateral, 0.0]]))
        self.cell_pressure = lateral
        self.volume_strain = 0.0

    def _stress(self, axial, radial):
        return -self.soil.attempt(POINT, -np.array([[radial, axial, radial, 0.0]]))[0]

    def _radial_strain(self, axial, how):
        if how == "undrained":
            return -axial / 2
        if how == "oedometer":
            return 0.0

        def over_cell_pressure(radial):
            return self._stress(axial, radial)[0] - self.cell_pressure

        return brentq(over_cell_pressure, -5 * abs(axial), 5 * abs(axial), xtol=1e-15)

    def strain(self, steps, how="drained"):
        """The lateral and axial stresses after each step of compression."""
        stresses = []
        for step in steps:
            radial = self._radial_strain(step, how)
            stresses.append(self._stress(step, radial)[:2])
            self.soil.commit()
            self.volume_strain += step + 2 * radial
        return np.array(stresses).T

    def deviator(self, steps, how="drained"):
        lateral, axial = self.strain(steps, how)
        return axial - lateral

    def unloading_modulus(self, deviator, step):
        """The fall from this deviator stress, over the strain that is taken off."""
        return (deviator - self.deviator([-step])[0]) / step


def strength(cohesion, friction, lateral):
    sine = np.sin(np.radians(friction))
    return 2 * (cohesion * np.sqrt(1 - sine**2) + lateral * sine) / (1 - sine)


def assert_dilates(specimen, dilatancy):
    """At failure, dεv/dε1 = −2·sin ψ/(1 − sin ψ)."""
    sine = np.sin(np.radians(dilatancy))
    before = specimen.volume_strain
    specimen.deviator([0.01])
    assert specimen.volume_strain - before == pytest.approx(-0.01 * 2 * sine / (1 - sine))


def test_von_mises():
    specimen = Specimen(materials.von_mises(2e4, 0.49, 50), 100)
    assert specimen.deviator(STEPS) == pytest.approx(np.minimum(2e4 * STRAIN, 50 * 3**0.5))


def test_mohr_coulomb_in_compression_extension_and_dilation():
    sand = materials.mohr_coulomb(3e4, 0.3, 10, 32, 8)
    specimen = Specimen(sand, 100)
    assert specimen.deviator(STEPS) == pytest.approx(np.minimum(3e4 * STRAIN, strength(10, 32, 100)))
    assert_dilates(specimen, 8)
    _, axial = Specimen(sand, 100).strain(-STEPS)
    assert 100 - axial[-1] == pytest.approx(strength(10, 32, axial[-1]))


@pytest.mark.parametrize("lateral", [50, 400])
def test_duncan_chang_follows_its_hyperbola_and_unloads(lateral):
    specimen = Specimen(materials.duncan_chang(750, 1500, 0.6, 0.85, 0.3, 5, 31), lateral)
    initial = 750 * 101.4 * (lateral / 101.4) ** 0.6
    failure = strength(5, 31, lateral)
    loaded = specimen.deviator(STEPS[:6])
    assert specimen.unloading_modulus(loaded[-1], 1e-4) == pytest.approx(2 * initial)
    reloaded = specimen.deviator([1e-4, *STEPS[6:]])[1:]
    hyperbola = np.minimum(STRAIN / (1 / initial + 0.85 * STRAIN / failure), failure)
    assert np.append(loaded, reloaded) == pytest.approx(hyperbola, rel=1e-6)


def test_hsieh_and_ou():
    moduli = materials.small_strain_modulus(np.array([1e-4, 1e-3, 1e-2]), 2000, 6e-8, 1520)
    assert moduli == pytest.approx([1245, 608, 494], abs=1)

    strain = np.geomspace(1e-6, 0.1, 150)
    excess = np.maximum(strain - 1e-5, 0)
    modulus = 60 * (2000 - excess / (6e-8 + excess / 1520))
    wanted = np.minimum(strain / (1 / modulus + 0.85 * strain / 120), 120)
    specimen = Specimen(materials.hsieh_ou(60, 2000, 6e-8, 1520, 1, 0.85, 0.49), 200)
    assert specimen.deviator(np.diff(strain, prepend=0)) == pytest.approx(wanted, rel=0.035)
    assert specimen.unloading_modulus(120, 1e-5) == pytest.approx(60 * 2000, rel=0.02)


def hardening(ocr=1.0, cohesion=25.0, friction=20.0, oedometric=3e4, unloading=8e4, dilatancy=0.0):
    return materials.hardening_soil(3e4, oedometric, unloading, 0.5, 0.9, 0.2, cohesion, friction, dilatancy, ocr)


@pytest.mark.parametrize("lateral", [100, 300])
def test_hardening_soils_cone_gives_back_e50_and_eur(lateral):
    shift = 25 / np.tan(np.radians(20))
    failure = strength(25, 20, lateral)
    scale = np.sqrt((lateral + shift) / (100 + shift))
    soil = hardening()
    specimen = Specimen(materials.Material(soil.kind, soil.parameters | {stress.CAP: 0.0}), lateral)
    q = specimen.deviator(STEPS / 10)
    strain_at_half = np.interp(failure / 2, q, STRAIN / 10)
    assert failure / 2 / strain_at_half == pytest.approx(3e4 * scale, rel=1e-3)
    assert specimen.unloading_modulus(q[-1], 2e-4) == pytest.approx(8e4 * scale)
    assert specimen.deviator(STEPS)[-1] == pytest.approx(failure)


@pytest.mark.parametrize(("cohesion", "friction", "oedometric"), [(25, 20, 3e4), (0.2, 33, 3e4), (5, 25, 1.8e4)])
def test_hardening_soil_gives_back_eoed_and_k0(cohesion, friction, oedometric):
    k0 = 1 - np.sin(np.radians(friction))
    shift = cohesion / np.tan(np.radians(friction))
    specimen = Specimen(hardening(1, cohesion, friction, oedometric), 80 * k0, 80)
    lateral, axial = specimen.strain(np.full(900, 1e-5), "oedometer")
    for kpa, tolerance in ((100, 0.01), (300, 0.06)):
        wanted = oedometric * np.sqrt((kpa + shift) / (100 + shift))
        assert np.interp(kpa, axial, np.gradient(axial) / 1e-5) == pytest.approx(wanted, rel=tolerance)
        assert np.interp(kpa, axial, lateral / axial) == pytest.approx(k0, rel=tolerance)


def test_hardening_soils_rule_for_a_low_eur_and_its_dilation():
    specimen = Specimen(hardening(ocr=20, unloading=4e4, friction=35, dilatancy=5), 100)
    q = specimen.deviator(STEPS)
    assert specimen.unloading_modulus(q[-1], 1e-4) == pytest.approx(6e4)
    specimen.deviator(STEPS)
    assert_dilates(specimen, 5)


@pytest.mark.parametrize("material", [hardening(), materials.mohr_coulomb(5e4, 0.3, 25, 20, 5)])
def test_any_step_of_strain_ends_within_the_limits(material):
    points = np.arange(3000)
    rng = np.random.default_rng(0)
    soil = Soil([(points, material)], np.tile([-70.0, -100, -70, 0], (points.size, 1)))
    for _ in range(4):
        strain = rng.normal(size=(points.size, 4)) * 10 ** rng.uniform(-5, -1.5, (points.size, 1))
        xx, yy, zz, xy = soil.attempt(points, strain).T
        soil.commit()
        centre = -(xx + yy) / 2
        radius = np.hypot((xx - yy) / 2, xy)
        s1 = np.maximum(centre + radius, -zz)
        s3 = np.minimum(centre - radius, -zz)
        assert s3.min() > -1e-8
        assert (s1 - s3 <= strength(25, 20, s3) + 1e-5).all()


def test_normally_consolidated_ground_returns_the_e50_that_the_user_is_told():
    soil = hardening(ocr=1)
    half = strength(25, 20, 100) / 2
    returned = half / np.interp(half, Specimen(soil, 100).deviator(STEPS / 10), STRAIN / 10)
    assert returned < 0.8 * 3e4
    assert returned == pytest.approx(materials.normally_consolidated_e50(soil), rel=0.02)


def test_overconsolidated_ground_is_elastic_in_shear_at_first():
    k0 = 1 - np.sin(np.radians(20))
    shift = 25 / np.tan(np.radians(20))
    first_steps = [Specimen(hardening(ocr=ocr), 100 * k0, 100).deviator([1e-5])[0] - 100 * (1 - k0) for ocr in (1, 2.5)]
    normal, over = np.array(first_steps) / 1e-5 / np.sqrt((100 * k0 + shift) / (100 + shift))
    assert over == pytest.approx(8e4, rel=1e-3)
    assert normal < 0.5 * over


def test_small_strain_stiffness_follows_santos_and_correia():
    soil = materials.with_small_strain(hardening(ocr=20, unloading=8e4), 1.2e5, 2e-4)
    axial = np.geomspace(1e-7, 2e-4, 60)
    shear = 1.5 * axial * 2 / np.sqrt(3)  # √(4·J₂), for a test at constant volume
    secant = Specimen(soil, 100).deviator(np.diff(axial, prepend=0), "undrained") / (3 * axial)
    assert secant == pytest.approx(1.2e5 / (1 + 0.385 * shear / 2e-4), rel=0.03)


def test_undrained_hardening_soil_keeps_its_volume_and_is_weaker():
    specimen = Specimen(materials.undrained(hardening(ocr=20)), 100)
    q = specimen.deviator(STEPS / 2)
    sine = np.sin(np.radians(20))
    at_constant_mean_stress = 6 * (100 * sine + 25 * np.cos(np.radians(20))) / (3 - sine)
    assert q[-1] == pytest.approx(at_constant_mean_stress, rel=0.02)
    assert abs(specimen.volume_strain) < 1e-4
