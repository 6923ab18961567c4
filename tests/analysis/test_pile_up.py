import numpy as np
import pytest

from parales import Case
from parales.analysis import health, references
from parales.analysis.pile_up import pile_up

VORTEX = Case.load("taylor-green")
K = np.arange(49.0)


def index(energy, case=VORTEX, cutoff=32, dissipation=0.0129):
    resolved = 2 * case.viscosity * np.sum(K**2 * energy)
    row = {"dissipation": dissipation, "dissipation_model": max(dissipation - resolved, 0)}
    return pile_up(K, energy, cutoff, case, row)


def test_the_dns_passes_and_an_excess_in_any_band_scores_worse():
    dns = references.dns_spectrum()
    energy = np.interp(K, dns.x, dns.y, left=0)
    assert health.pile_up(index(energy)).passed
    for low in (8, 16, 24):
        band = (low < K) & (low + 8 >= K)
        scores = [index(np.where(band, excess * energy, energy)) for excess in (1, 1.5, 2, 4)]
        assert scores == sorted(scores) and not health.pile_up(scores[2]).passed


@pytest.mark.parametrize("mode", [0, 1, 10, 30])
def test_a_single_mode_over_round_off_is_no_pile_up(mode):
    energy = np.where(mode == K, 1.0, 1e-30)
    assert index(energy, dissipation=0.0) < 1e-6


def test_a_mesh_with_few_shells_has_no_index():
    assert np.isnan(index(1 / (1 + K**2), cutoff=4))
