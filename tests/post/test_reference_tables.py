"""Tables in the layouts of public data, and the curves that the commands draw from them."""

from pathlib import Path

import numpy as np
import pytest

import parales
from parales import post
from parales.analysis.references import read_history, read_profiles, read_spectra
from parales.analysis.wall_references import read_wall_references
from parales.cli.dispatch import execute
from parales.errors import InputError
from tests.post.helpers import black_curves
from tests.post.test_statistics import averaged

TABLES = Path(__file__).parents[1] / "readers" / "tables"
LEE_AND_MOSER = "% Re_tau = 543\n%\n%   y/delta    y^+    {}\n%----------\n"


@pytest.fixture(scope="module")
def decaying(tmp_path_factory):
    case = parales.Case.load(TABLES / "vortex.toml")
    return parales.Simulation(case, tmp_path_factory.mktemp("runs") / "vortex").run()


@pytest.fixture(scope="module")
def at_re_1000(tmp_path_factory):
    case = parales.Case.load(TABLES / "vortex.toml", {"fluid.viscosity": 1e-3, "time.end": 0.01})
    return parales.Simulation(case, tmp_path_factory.mktemp("runs") / "vortex").run()


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    return averaged(tmp_path_factory.mktemp("runs") / "run", "wall", ["20*(1 - y**2)", 0, 0], 4)


@pytest.fixture
def table(tmp_path):
    """Writes a table with this header, whose column n holds n and 10 n."""

    def write(header, count, separator=" "):
        rows = [separator.join(str(scale * n) for n in range(1, count + 1)) for scale in (1, 10)]
        (path := tmp_path / "table.dat").write_text("\n".join([header, *rows]), encoding="utf8")
        return path

    return write


def test_a_history_is_read_by_its_names_and_says_so(decaying, capsys):
    reference = TABLES / "history-named.csv"
    assert execute(["post", "dissipation", str(decaying.path), "--reference", str(reference)]) == 0
    said = capsys.readouterr().out
    assert "energy from column 3 (Kinetic energy), dissipation from column 2 (Dissip" in said
    assert decaying.dissipation_error(reference) == pytest.approx(0.021, abs=5e-4)
    assert decaying.dissipation_error(reference, "1,3") == pytest.approx(0.959, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "quantity", "values"),
    [
        ("profile-by-re.csv", "u", [[1000, 1000]]),
        ("profile-re-equals.txt", "u", [[1000, 1000]]),
        ("profile-u-v.csv", "v", [[2, 2]]),
        ("profile-u-v.csv", ["v", "p", "u"], [[2, 2], [1, 1]]),
    ],
)
def test_a_profile_is_drawn_over_its_own_column(at_re_1000, figures, name, quantity, values):
    post.profiles(at_re_1000, along="y", quantity=quantity, reference=TABLES / name)
    assert [list(y) for _, y in black_curves(figures[0].axes)] == values


def test_a_second_coordinate_is_not_taken_for_the_velocity(at_re_1000, figures, table):
    reference = table(LEE_AND_MOSER.format("U    dU/dy    W    P"), 6)
    post.profiles(at_re_1000, along="y", quantity="u", reference=reference)
    np.testing.assert_array_equal(black_curves(figures[0].axes), [[[1, 10], [3, 30]]])


@pytest.mark.parametrize(
    ("name", "mean", "intensities", "shear"),
    [
        ("stresses-primed.dat", [], [3**0.5, 0.1**0.5], [0.1]),
        ("stresses-rms.dat", [4.8], [1.7, 0.1], [0.1]),
        ("pipe-mean.dat", [4.8], [], []),
    ],
)
def test_wall_units_are_drawn_over_all_that_a_table_holds(
    channel, figures, name, mean, intensities, shear
):
    post.statistics(channel, reference=TABLES / name)
    for axes, expected in zip(figures[0].axes, (mean, intensities, shear), strict=False):
        assert [y[x == 5][0] for x, y in black_curves([axes])] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "count", "columns", "expected"),
    [
        (
            LEE_AND_MOSER.format("U  u'u'  v'v'  u'v'  k"),
            7,
            None,
            {"u": 3, "uu": 4, "vv": 5, "uv": 6},
        ),
        ("# y y+ R_uu R_ww R_uv R_uw", 6, None, {"uu": 3, "ww": 4, "uv": 5}),
        ("yplus Uplus urms_plus -uv_plus", 4, None, {"u": 2, "uu": 9, "uv": -4}),
        ("y⁺  ⟨u⟩/u_τ  ⟨u′²⟩⁺  sqrt(vv)  var(w)", 5, None, {"u": 2, "uu": 3, "vv": 16, "ww": 5}),
        (r"$y^+$ $U/U_b$ $U^+$ $\overline{u'v'}^+$", 4, None, {"u": 3, "uv": 4}),
        ("% ((1-r)^+) (Uz^+) (ur_{rms}^+) (uzur^+)", 4, None, {"u": 2, "vv": 9, "uv": -4}),
        ("y+ U+(Re_tau=180) U+(Re_tau=395)", 3, None, {"u": 3}),
        ("y+ <u> u+ <uu>", 4, None, {"u": 3}),
        ("", 2, None, {"u": 2}),
        ("", 4, "y+=2,u_rms=3,-uv=4", {"uu": 9, "uv": -4}),
        ("y+ urms urms_les", 3, "y+,urms", {"uu": 4}),
    ],
)
def test_stresses_come_out_as_variances(table, header, count, columns, expected):
    (curves,) = read_wall_references(table(header, count), columns, reynolds_tau=390)
    assert {name.removesuffix("_plus"): c.y[0] for name, c in curves.items()} == expected


def test_a_budget_has_one_pressure_term_and_a_negative_dissipation(table):
    (curves,) = read_wall_references(table("# y y+ dissip produc p-strain p-diff t-diff", 7))
    expected = {"dissipation": -3, "production": 4, "pressure": 11, "turbulent_transport": 7}
    assert {name.removeprefix("budget/"): c.y[0] for name, c in curves.items()} == expected


@pytest.mark.parametrize(
    ("header", "count", "separator", "time", "dissipation"),
    [
        ("", 2, " ", 1, 2),
        ("", 4, " ", 1, 3),
        ("# Dissipation rate", 2, " ", 1, 2),
        ("# Data of Brachet", 3, " ", 1, 3),
        ("# Time - Energy - Dissipation rate (-dE/dt) - Enstrophy", 4, " ", 1, 3),
        ("Time (s) Dissipation rate [W/kg] Kinetic energy", 3, " ", 1, 2),
        ("step;ε;t*", 3, ";", 3, 2),
        (",t,eps,E", 4, ",", 2, 3),
        ("t\tEk\tepsilon\n[s]\t[J/kg]\t[W/kg]", 3, "\t", 1, 3),
        ('VARIABLES = "eps"\n"Time"\nZONE T="DNS", I=2', 2, " ", 2, 1),
        (
            "# Column 1 : time t\n# Column 2 : dissipation epsilon\n# Column 3 : -dE/dt",
            3,
            " ",
            1,
            3,
        ),
        ("# 1:enstrophy 2:time 3:dissipation\n# 1 2 3", 3, " ", 2, 3),
        ("x, y", 2, ", ", 1, 2),
        ("t Re800 Re1600", 3, " ", 1, 3),
    ],
)
def test_histories_in_many_layouts(table, header, count, separator, time, dissipation):
    curve = read_history(table(header, count, separator), viscosity=1 / 1600).dissipation
    assert (curve.x[0], curve.y[0]) == (time, dissipation)


@pytest.mark.parametrize(
    ("header", "count", "reason"),
    [
        ("t energy", 2, "1 't', 2 'energy', and none is clearly the dissipation"),
        ("k E(k)", 2, "none is clearly the time"),
        ("t first second", 3, "none is clearly the dissipation"),
        ("t eps[DNS] eps[LES]", 3, r"column 2 \(eps\[DNS\]\) and column 3 .* could each be"),
        ("# t dissipation energy enstrophy", 3, "its header, .*, does not fit them"),
    ],
)
def test_an_unclear_table_is_refused_until_its_columns_are_named(table, header, count, reason):
    with pytest.raises(InputError, match=f"{reason}.*--columns"):
        read_history(table(header, count))
    assert read_history(table(header, count), columns=[2, 1]).dissipation.y[0] == 1


@pytest.mark.parametrize(
    ("columns", "reason"),
    [("t,4", "none is called '4'"), ("t", "--columns names 1"), ("t,eps", "several are called")],
)
def test_columns_must_name_columns(table, columns, reason):
    with pytest.raises(InputError, match=reason):
        read_history(table("t eps eps", 3), columns=columns)


def test_a_profile_against_another_coordinate_is_refused(table):
    with pytest.raises(InputError, match="none is clearly y"):
        read_profiles(table("x v", 2), "y", ["v"], 0.01)
    assert read_profiles(table("y,u,x,v", 4, ","), "x", ["v"], 0.01)["v"].x[0] == 3
    assert read_profiles(table("y u_rms T t", 4), "y", ["u", "T"], 0.01).keys() == {"T"}
    assert read_profiles(table("T_mean time", 2), "t", ["T_mean"], 1)["T_mean"].x[0] == 2
    assert read_profiles(table("y dW/dy dU/dy", 3), "y", ["du_dy"], 1)["du_dy"].y[0] == 3
    listed = table("# [y], [u Re=[100, 400]], [x], [v Re=[100, 400]]", 6)
    assert read_profiles(listed, "x", ["v"], 1 / 400)["v"].y[0] == 6


def test_curves_of_different_lengths_may_share_a_table(tmp_path):
    (path := tmp_path / "a.csv").write_text("y,u,x,v\n3,4,-1,-\n1,2,1,2\n,,2,3\nNaN,NaN,3,4\n")
    assert list(read_profiles(path, "y", ["u"], 1)["u"].y) == [2, 4]
    assert list(read_profiles(path, "x", ["v"], 1)["v"].y) == [2, 3, 4]
    for damaged in ("y,u,v\n0,1,2\n1,NaN,2\n2,1,2\n", "y,u,v\n0,1,2\n1,1,2\n2,1,\n"):
        path.write_text(damaged)
        with pytest.raises(InputError, match=r"line [34]"):
            read_profiles(path, "y", ["u"], 1)


def test_a_spectrum_is_chosen_by_its_time(table):
    path = table("E(t=1) E(t=2) k", 3)
    assert [(c.x[0], c.y[0]) for c in read_spectra(path, [0, 2])] == [(3, 2)]
    with pytest.raises(InputError, match="no column for t = 3, only for 1, 2"):
        read_spectra(path, [3])


def test_an_initial_spectrum_is_read_by_the_same_rules(table):
    def rows(**random):
        changes = {"initial": {"random": {"table": str(table("E(k) k error", 3)), **random}}}
        case = parales.Case.load(TABLES / "vortex.toml", changes)
        return parales.Case.from_toml(case.to_toml()).initial.random.table[0]

    assert (rows(), rows(columns=["k", 3])) == ((2, 1), (2, 3))
