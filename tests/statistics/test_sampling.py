"""Which steps are sampled, and what they count for."""

import numpy as np
import pytest

from parales import Case, Simulation
from parales.resources import statistics_bytes
from parales.statistics.sampling import StratifiedSampling
from parales.storage.folder import RunFolder
from parales.storage.state_file import StateFile

OSCILLATING = {
    "mesh": {"box": [[0, "2*pi"], [0, "2*pi"]], "elements": 8, "degree": 2},
    "fluid": {"viscosity": 1e-3, "force": ["1.6*pi*cos(2*pi*t)", 0]},
    "boundary": {"x": "periodic", "y": "periodic"},
    "initial": {"velocity": [1, 0]},
    "time": {"end": 10},
    "statistics": {"start": 0},
}


def test_sampling_does_not_lock_onto_an_oscillation(tmp_path):
    found = Simulation(Case.load(OSCILLATING), tmp_path).run().statistics
    assert found["covariance/u_u"] == pytest.approx(0.32, rel=0.02)
    assert found["flatness/u"] == pytest.approx(1.5, rel=0.02)


@pytest.mark.parametrize("budgets", [False, True])
@pytest.mark.parametrize("period", [2, 5, 10, 20, 30, 60])
def test_sparse_samples_are_unbiased_when_the_steps_follow_the_flow(period, budgets):
    sampling = StratifiedSampling(Case.load(OSCILLATING, {"mesh.elements": 200}), True)
    covered = np.array([sampling.steps_covered(n, budgets=budgets) for n in range(30_001)])
    signal = np.cos(2 * np.pi * np.arange(len(covered)) / period)
    steps = 1.5 + signal
    assert covered.sum() == len(covered) and np.count_nonzero(covered) == (751 if budgets else 3001)
    assert np.average(signal, weights=covered * steps) == pytest.approx(
        np.average(signal, weights=steps), abs=0.08
    )


def test_samples_of_a_turbulent_flow_thin_out_and_still_cover_every_step():
    sampling = StratifiedSampling(Case.load("channel"), False)
    plain, budgets = (
        np.array([sampling.steps_covered(n, budgets=budgets) for n in range(1, 1001)])
        for budgets in (False, True)
    )
    assert [np.count_nonzero(part) for part in np.split(plain, [120, 320])] == [12, 10, 17]
    assert plain.sum() == budgets.sum() == 1000 and np.count_nonzero(budgets) == 25
    assert plain[budgets > 0].all()


@pytest.mark.parametrize("axes", [[], ["x"]])
def test_the_memory_estimate_counts_every_moment(tmp_path, axes):
    def measured(batches):
        changes = {"statistics": {"axes": axes, "batches": batches}, "time.end": 0.01}
        case = Case.load(OSCILLATING, changes | {"scalars.c.diffusivity": 1, "time.step": 0.01})
        Simulation(case, tmp_path / str(batches)).run()
        shapes = StateFile(RunFolder(tmp_path / str(batches)).checkpoints()[-1]).reader.shapes
        batch = sum(np.prod(shape) for name, shape in shapes.items() if name.endswith("/0"))
        return 8 * batch, statistics_bytes(case, 1)

    (batch, few), (_, more) = measured(2), measured(3)
    assert more - few == 2 * batch
