"""The same numbers on any number of ranks."""

import pickle

import numpy as np
import pytest
from numpy import pi

from parales.stepping.solver import State
from parales.storage.folder import RunFolder
from parales.storage.state_file import write_state
from tests.analysis.helpers import make_case, make_run, noise
from tests.post.measure import measure


@pytest.mark.parametrize(("ranks", "elements"), [(3, [7, 4, 3]), (4, [2, 6, 3])])
def test_several_ranks_agree_with_one(mpi, tmp_path, ranks, elements):
    case = make_case([pi, 2, 1], elements, ["slip", "periodic", "slip"])
    folder = make_run(tmp_path / "run", case, times=[1.0])
    write_state(RunFolder(folder).snapshots()[0], State(1.0, 0, noise(case)), case)
    mpi(ranks, ["-m", "tests.post.measure"], folder, tmp_path / "several")
    several = pickle.loads((tmp_path / "several/found").read_bytes())
    one = measure(folder, tmp_path / "one")
    assert one["surface"][0] > 100
    for name, values in one.items():
        tolerance = 1e-6 if name == "area" else 1e-12  # surfaces are in single precision
        np.testing.assert_allclose(several[name], values, 0, tolerance * np.abs(values).max())
