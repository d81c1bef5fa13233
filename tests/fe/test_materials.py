"""Simulated laboratory tests, against each model's own equation. The axis is y."""

import numpy as np
import pytest
from scipy.optimize import brentq

from georel_core.fe import materials
from georel_core.fe.soil import Soil

ONE = np.array([0])


class Specimen:
    def __init__(self, material, lateral, axial=None):
        self.soil = Soil([(ONE, material)], -np.array([[lateral, axial or lateral, lateral, 0.0]]))
        self.lateral, self.volume = lateral, 0.0

    def _stress(self, axial, radial):
        return -self.soil.attempt(ONE, -np.array([[radial, axial, radial, 0.0]]))[0]

    def strain(self, steps, how="drained"):
        """The lateral and axial stresses after each step of compression."""
        found = []
        for step in steps:
            radial = {"undrained": -step / 2, "oedometer": 0.0}.get(how)
            if radial is None:
                radial = brentq(
                    lambda r, s=step: self._stress(s, r)[0] - self.lateral, -5 * abs(step), 5 * abs(step), xtol=1e-15
                )
            found.append(self._stress(step, radial)[:2])
            self.soil.commit()
            self.volume += step + 2 * radial
        return np.array(found).T

    def deviator(self, steps, how="drained"):
        return np.diff(self.strain(steps, how), axis=0)[0]


def strength(cohesion, friction, lateral):
    sine = np.sin(np.radians(friction))
    return 2 * (cohesion * np.sqrt(1 - sine**2) + lateral * sine) / (1 - sine)


STEPS = np.full(200, 5e-4)
STRAIN = STEPS.cumsum()


def test_von_mises():
    assert Specimen(materials.von_mises(2e4, 0.49, 50), 100).deviator(STEPS) == pytest.approx(
        np.minimum(2e4 * STRAIN, 50 * 3**0.5)
    )


def test_mohr_coulomb_in_compression_extension_and_dilation():
    sand = materials.mohr_coulomb(3e4, 0.3, 10, 32, 8)
    specimen = Specimen(sand, 100)
    assert specimen.deviator(STEPS) == pytest.approx(np.minimum(3e4 * STRAIN, strength(10, 32, 100)))
    before, sine = specimen.volume, np.sin(np.radians(8))
    specimen.deviator([0.01])
    assert specimen.volume - before == pytest.approx(-0.01 * 2 * sine / (1 - sine))
    axial = Specimen(sand, 100).strain(-STEPS)[1, -1]
    assert 100 - axial == pytest.approx(strength(10, 32, axial))


@pytest.mark.parametrize("lateral", [50, 400])
def test_duncan_chang_follows_its_hyperbola_and_unloads(lateral):
    specimen = Specimen(materials.duncan_chang(750, 1500, 0.6, 0.85, 0.3, 5, 31), lateral)
    initial, failure = 750 * 101.4 * (lateral / 101.4) ** 0.6, strength(5, 31, lateral)
    loaded = specimen.deviator(STEPS[:6])
    assert (loaded[-1] - specimen.deviator([-1e-4])[0]) / 1e-4 == pytest.approx(2 * initial)
    whole = np.append(loaded, specimen.deviator([1e-4, *STEPS[6:]])[1:])
    assert whole == pytest.approx(np.minimum(STRAIN / (1 / initial + 0.85 * STRAIN / failure), failure), rel=1e-6)


def test_hsieh_and_ou():
    strain = np.geomspace(1e-6, 0.1, 150)
    assert materials.small_strain_modulus(np.array([1e-4, 1e-3, 1e-2]), 2000, 6e-8, 1520) == pytest.approx(
        [1245, 608, 494], abs=1
    )
    past = np.maximum(strain - 1e-5, 0)
    wanted = np.minimum(strain / (1 / (60 * (2000 - past / (6e-8 + past / 1520))) + 0.85 * strain / 120), 120)
    specimen = Specimen(materials.hsieh_ou(60, 2000, 6e-8, 1520, 1, 0.85, 0.49), 200)
    assert specimen.deviator(np.diff(strain, prepend=0)) == pytest.approx(wanted, rel=0.035)
    assert (120 - specimen.deviator([-1e-5])[0]) / 1e-5 == pytest.approx(60 * 2000, rel=0.02)


def hardening(ocr=1.0, cohesion=25.0, friction=20.0, oedometric=3e4, unloading=8e4, dilatancy=0.0):
    return materials.hardening_soil(3e4, oedometric, unloading, 0.5, 0.9, 0.2, cohesion, friction, dilatancy, ocr)


@pytest.mark.parametrize("lateral", [100, 300])
def test_hardening_soil_gives_back_e50_and_eur(lateral):
    shift, failure = 25 / np.tan(np.radians(20)), strength(25, 20, lateral)
    scale = np.sqrt((lateral + shift) / (100 + shift))
    specimen = Specimen(hardening(ocr=20), lateral)
    q = specimen.deviator(STEPS / 10)
    assert failure / 2 / np.interp(failure / 2, q, STRAIN / 10) == pytest.approx(3e4 * scale, rel=1e-3)
    assert (q[-1] - specimen.deviator([-2e-4])[0]) / 2e-4 == pytest.approx(8e4 * scale)
    assert specimen.deviator(STEPS)[-1] == pytest.approx(failure)


@pytest.mark.parametrize(("cohesion", "friction", "oedometric"), [(25, 20, 3e4), (0.2, 33, 3e4), (5, 25, 1.8e4)])
def test_hardening_soil_gives_back_eoed_and_k0(cohesion, friction, oedometric):
    k0, shift = 1 - np.sin(np.radians(friction)), cohesion / np.tan(np.radians(friction))
    specimen = Specimen(hardening(1, cohesion, friction, oedometric), 80 * k0, 80)
    lateral, axial = specimen.strain(np.full(900, 1e-5), "oedometer")
    for stress, tolerance in ((100, 0.01), (300, 0.06)):
        wanted = oedometric * np.sqrt((stress + shift) / (100 + shift))
        assert np.interp(stress, axial, np.gradient(axial) / 1e-5) == pytest.approx(wanted, rel=tolerance)
        assert np.interp(stress, axial, lateral / axial) == pytest.approx(k0, rel=tolerance)


def test_hardening_soils_rule_for_a_low_eur_and_its_dilation():
    specimen = Specimen(hardening(ocr=20, unloading=4e4, friction=35, dilatancy=5), 100)
    assert (specimen.deviator(STEPS)[-1] - specimen.deviator([-1e-4])[0]) / 1e-4 == pytest.approx(6e4)
    specimen.deviator(STEPS)
    before, sine = specimen.volume, np.sin(np.radians(5))
    specimen.deviator([0.01])
    assert specimen.volume - before == pytest.approx(-0.01 * 2 * sine / (1 - sine))


@pytest.mark.parametrize("material", [hardening(), materials.mohr_coulomb(5e4, 0.3, 25, 20, 5)])
def test_any_step_of_strain_ends_within_the_limits(material):
    points, rng = np.arange(3000), np.random.default_rng(0)
    soil = Soil([(points, material)], np.tile([-70.0, -100, -70, 0], (points.size, 1)))
    for _ in range(4):
        xx, yy, zz, xy = soil.attempt(
            points, rng.normal(size=(points.size, 4)) * 10 ** rng.uniform(-5, -1.5, (points.size, 1))
        ).T
        soil.commit()
        radius = np.hypot((xx - yy) / 2, xy)
        least, most = np.minimum(-(xx + yy) / 2 - radius, -zz), np.maximum(radius - (xx + yy) / 2, -zz)
        assert least.min() > -1e-8 and (most - least <= strength(25, 20, least) + 1e-5).all()
