"""The format of checkpoints and snapshots."""

import numpy as np
import pytest

from parales import DivergedError, InputError
from parales.parallel.communicator import Communicator
from parales.space import space_of
from parales.stepping.solver import State
from parales.storage.state_file import StateFile, write_state
from tests.output.helpers import DAMAGE, flip, vortex


def noise(space):
    random = np.random.default_rng(1)
    fields = dict(zip("uvwp", (*space.velocity(), space.scalar()), strict=True))
    for field in fields.values():
        field.owned[...] = random.standard_normal(field.global_shape)[field.owned_slices]
        field.update_halo()
    return State(0.1, 7, fields, {"count": 3.0})


@pytest.fixture
def saved(tmp_path):
    case = vortex({"mesh.elements": [3, 2, 1], "mesh.degree": 2, "boundary.x": "periodic"})
    state = noise(space_of(case, Communicator()))
    write_state(tmp_path / "state.h5", state, case)
    return tmp_path / "state.h5", state, case


def assert_holds(path, state, case):
    file = StateFile(path)
    read = file.read()
    assert (read.time, read.step, read.numbers) == (state.time, state.step, state.numbers)
    assert file.case_text == case.to_toml() and file.fits(state.fields["u"].space)
    assert read.fields.keys() == state.fields.keys()
    for name, field in read.fields.items():
        assert np.array_equal(field.coefficients, state.fields[name].coefficients)


def test_a_state_comes_back_exactly(saved):
    assert_holds(*saved)


@pytest.mark.parametrize("fault", DAMAGE)
def test_each_fault_is_recognised_for_what_it_is(saved, fault):
    DAMAGE[fault](saved[0])
    with pytest.raises(InputError, match=f"state.h5.*{fault}"):
        StateFile(saved[0]).read()


def test_a_flipped_bit_is_caught_or_changes_nothing(saved):
    path, caught = saved[0], 0
    for offset in np.random.default_rng(2).integers(path.stat().st_size, size=60):
        flip(path, offset)
        try:
            assert_holds(*saved)  # the bit was in padding
        except InputError as error:
            caught += path.name in str(error)
        flip(path, offset)
    assert caught > 40


def test_a_cut_anywhere_is_seen(saved):
    whole = saved[0].read_bytes()
    for size in (3, 8, 47, 48, 1000, len(whole) - 1):
        saved[0].write_bytes(whole[:size])
        with pytest.raises(InputError, match="is truncated"):
            StateFile(saved[0])


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_state_that_is_not_finite_is_never_written(saved, value):
    path, state, case = saved
    before = path.read_bytes()
    state.fields["w"].owned[1, 1, 1] = value
    with pytest.raises(DivergedError, match="w is not finite"):
        write_state(path, state, case, "checkpoint")
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
