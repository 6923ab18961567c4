"""The DNS that ships with ParaLES."""

import numpy as np
import pytest

from parales.analysis import references
from parales.case import Case


def test_the_history_has_the_published_peak_and_balances_its_energy():
    dns = references.dns_history()
    time, rate = dns.dissipation.x, dns.dissipation.y
    # The 512³ spectral DNS of the International Workshop on High-Order CFD Methods, case C3.5.
    assert rate.max() == pytest.approx(0.0128575, rel=0.015)
    assert time[rate.argmax()] == pytest.approx(8.97, abs=0.1)
    lost = np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2)
    np.testing.assert_allclose(0.125 - dns.energy.y[1:], lost, atol=2e-5)


def test_the_three_tables_are_of_one_flow():
    dns, spectrum = references.dns_history(), references.dns_spectrum()
    assert spectrum.y.sum() == pytest.approx(np.interp(9, dns.energy.x, dns.energy.y), rel=1e-3)
    filtered = references.dns_filtered_dissipation()
    share = filtered.y / np.interp(filtered.x, dns.dissipation.x, dns.dissipation.y)
    assert share[0] == pytest.approx(np.sinc(1 / 64) ** 6, rel=1e-3)
    assert (share < 1).all()


@pytest.mark.parametrize(
    ("overrides", "same"),
    [
        ({}, True),
        ({"mesh.box": [[0, "2*pi"]] * 3, "boundary": dict.fromkeys("xyz", "periodic")}, True),
        ({"fluid.reynolds": 800}, False),
        ({"boundary.z": "wall"}, False),
        ({"fluid.rotation": [0, 0, 1]}, False),
        ({"bodies.ball.shape": "hypot(x - 1, hypot(y - 1, z - 1)) - 0.5"}, False),
        ({"scalars.b": {"diffusivity": 0, "initial": "z", "buoyancy": [0, 0, 1]}}, False),
        ({"scalars.dye": {"diffusivity": 0, "initial": "z"}}, True),
        ({"initial.velocity": ["2*sin(x)*cos(y)*cos(z)", "-2*cos(x)*sin(y)*cos(z)", 0]}, False),
    ],
)
def test_it_is_the_reference_for_its_own_flow_alone(overrides, same):
    assert references.matches_dns(Case.load(references.DNS / "case.toml", overrides)) == same
