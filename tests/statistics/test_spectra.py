"""The spectra of a long uniform axis, by FFTs, are those that the dense product gives."""

import numpy as np
import pytest

from parales.parallel.communicator import Communicator
from parales.space import Space
from parales.splines import Axis
from parales.statistics import spectra


@pytest.mark.parametrize(("elements", "degree", "continuity"), [(40, 1, 0), (7, 3, 0)])
def test_ffts_give_the_same_modes(elements, degree, continuity, monkeypatch):
    axis = Axis(np.linspace(1, 4, elements + 1), degree, continuity, periodic=True)
    space, size = Space([axis, axis], Communicator()), axis.bases[0].size
    wavenumbers = axis.fundamental * np.arange(size // 2 + 1)
    values = np.random.default_rng(0).normal(size=(size, 3))
    dense = [spectra._FourierSums(space, 0, kind, wavenumbers)(values) for kind in (0, 1)]
    monkeypatch.setattr(spectra, "_SHORTEST_FAST", 1)
    for kind, wanted in enumerate(dense):
        found = spectra._FourierSums(space, 0, kind, wavenumbers)(values)
        assert found == pytest.approx(wanted, abs=1e-13)
