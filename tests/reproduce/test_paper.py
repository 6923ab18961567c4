"""The page of the paper. Runs that no assertion depends on are shrunk."""

import html
from dataclasses import replace

import pytest

from parales import Case, Simulation
from parales.analysis import health, references
from parales.errors import InputError
from parales.post._render import RenderError
from parales.post._spectrum import spectra_of
from parales.reproduce import _cavity, _robustness, _taylor_green, _vortices, reproduce
from parales.reproduce._experiments import Experiment, _deal


def shrink(monkeypatch, module, name, overrides):
    """Change the experiments that a function makes, by `overrides(*its arguments)`."""
    original = getattr(module, name)

    def changed(*arguments):
        experiment = original(*arguments)
        return replace(experiment, overrides={**experiment.overrides, **overrides(*arguments)})

    monkeypatch.setattr(module, name, changed)


def verdict(result, words):
    (found,) = (word for statement, word in result.values.items() if words in statement)
    return found


def test_without_stabilisation_energy_piles_up_in_small_structures(tmp_path):
    dns, excess, passed, pieces = references.dns_spectrum(), {}, {}, {}
    for delta in (0, 1):
        case = Case.load("taylor-green", {"method.delta": delta, "time.end": 9})
        run = Simulation(case, tmp_path / str(delta)).run()
        spectrum = spectra_of(run.snapshot(9))[""]
        excess[delta] = spectrum.energy[25:33].sum() / dns.y[(dns.x > 24) & (dns.x <= 32)].sum()
        passed[delta] = health.pile_up(spectrum.pile_up(run)).passed
        pieces[delta] = run.snapshot(9).q_surface().pieces
    assert excess[0] > 1.3 and excess[1] < 0.5
    assert passed == {0: False, 1: True}
    assert pieces[0] > 3 * pieces[1]


def test_the_vortex_is_judged_even_where_nothing_can_render(tmp_path, monkeypatch):
    def refuse(*_):
        raise RenderError("This machine cannot render.")

    monkeypatch.setattr(_vortices, "render", refuse)
    shrink(monkeypatch, _taylor_green, "_vortex", lambda *_: {"mesh.elements": 6})
    result = reproduce("taylor-green", quick=True, out=tmp_path)
    assert verdict(result, "significant part") == "holds"
    assert verdict(result, "The surface Q") == "not drawn"
    assert result.files[0].read_text().count("<img") == 3


@pytest.mark.petsc
def test_the_page_sets_our_errors_beside_the_papers_and_reuses_runs(tmp_path, monkeypatch):
    started = []
    result = reproduce("convergence", quick=True, out=tmp_path, progress=started.append)
    assert list(result.values.values()) == ["holds", "holds", "does not hold", "does not hold"]
    assert result.files[0].read_text().count("<td>4.110e-03</td>") == 2

    monkeypatch.setattr(_robustness, "_REYNOLDS", (10,))
    result = reproduce("robustness", out=tmp_path, progress=started.append)
    assert verdict(result, "gradient in the force") == "holds"
    assert started[10:] == ["Running manufactured-k1-16-re10-strong-gradient"]


@pytest.mark.petsc
def test_a_run_that_does_not_converge_is_named_on_the_page(tmp_path, monkeypatch):
    def cheaply(reynolds, degree, delta, *_):
        hopeless = {"solver.max_iterations": 1, "solver.tolerance": 1e-30} if delta == 0 else {}
        return {"mesh.elements": 4, "fluid.reynolds": 100, **hopeless}

    shrink(monkeypatch, _cavity, "_cavity", cheaply)
    monkeypatch.setattr(_cavity, "REYNOLDS", (7500,))
    monkeypatch.setattr(_cavity, "_DEGREES", (1,))
    result = reproduce("cavity", out=tmp_path)
    assert verdict(result, "cavity-k1-16-re7500-delta0") == "did not converge"
    assert verdict(result, "spurious eddies") == "not checked"
    assert verdict(result, "matches Ghia") == "does not hold"
    assert "no solution" in html.unescape(result.files[0].read_text())


def test_each_rank_gets_an_even_share_of_what_is_left_to_run():
    experiments = [Experiment(str(cost), "", {}, cost) for cost in (1, 2, 3, 4, 50)]
    hands = _deal(experiments, finished={"50"}, ranks=2)
    assert [[e.cost for e in hand] for hand in hands] == [[4, 1, 50], [3, 2]]


@pytest.mark.petsc
def test_one_rank_may_use_petsc_while_another_has_nothing_to_run(mpi, tmp_path):
    script = """
        from pathlib import Path
        from parales.parallel.startup import world
        from parales.reproduce._experiments import Experiment, carry_out

        small = Experiment("small", "cavity", {"mesh.elements": 4, "fluid.reynolds": 10}, 1)
        assert carry_out([small], Path(), world(), print).run(small).status == "finished"
    """
    assert mpi(2, script, cwd=tmp_path).stdout.count("Running small") == 1


def test_bad_input_is_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="Choose from convergence, robustness"):
        reproduce("channel", out=tmp_path)
    with pytest.raises(InputError, match=r"nowhere\.txt"):
        reproduce(cavity_u="nowhere.txt", out=tmp_path)
    assert not list(tmp_path.iterdir())
