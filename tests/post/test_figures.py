"""The options of figures, their colours and legends, and films."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy import exp, pi
from PIL import Image

from parales import Run, post
from parales.analysis.q_level import suitable_level
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._figure import covers_a_curve, uncover_curves
from parales.post._maps import ColourRange
from tests.analysis.helpers import VORTEX, make_case, make_run
from tests.post.helpers import read_csv
from tests.post.streaming import wave


def colours(axes):
    return axes.collections[0].get_cmap().name, axes.collections[0].get_clim()


def test_python_takes_what_the_command_line_does(cells, vortex, tmp_path, figures):
    line = {"start": "0,pi/2", "end": [2 * pi, "pi/2"], "quantity": "speed", "label": "mine"}
    values = post.profiles(cells, time="2/2", out=tmp_path, **line).values
    assert values["mine"]["speed"][0] == pytest.approx(exp(-1), abs=1e-3)
    both = post.slice([cells, vortex], quantities="speed", out=tmp_path)
    assert list(both.values) == ["cells", "vortex"] and (tmp_path / "vortex/slice.csv").exists()
    with pytest.raises(TypeError, match="no option 'colour'"):
        post.slice(cells, colour="red")


def test_a_map_takes_its_options(cells, tmp_path, figures):
    options = {"size": "6,5", "title": r"$\nu$ costs $\bad$", "up": "x", "out": tmp_path}
    post.slice(cells, quantity=["u", "v"], limits=[(0, 2), (None, None)], **options)
    post.slice(cells, quantity="u", colormap="magma", out=tmp_path)
    (u, v), figure = figures[0].axes, figures[0]
    assert (tuple(figure.get_size_inches()), figure.get_suptitle()[:3]) == ((6, 5), r"\$" + "\\")
    assert (u.get_ylabel(), u.get_ylim()) == ("$x$", (0, 2 * pi))
    assert colours(u) == ("viridis", (0, 2)) and colours(v)[0] == "RdBu_r"
    assert colours(figures[1].axes[0])[0] == "magma"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colormap": "magna"}, "Try magma"),
        ({"limits": "2,1"}, "each rising"),
        ({"limits": "0,1,0,1"}, "2 pairs for a figure of 3 panels"),
        ({"size": 5}, "a width and a height"),
        ({"up": "z"}, "does not lie in this plane"),
        ({"time": "0", "animate": True}, "two times or more"),
    ],
)
def test_a_bad_option_is_named(cells, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        post.slice(cells, out=tmp_path, **options)


@pytest.mark.parametrize(
    ("low", "high", "scalar", "name"),
    [
        (-0.2, 1, False, "RdBu_r"),
        (-0.2, 1, True, "viridis"),
        (-1, 1, True, "RdBu_r"),
        (0, 0, False, "viridis"),
    ],
)
def test_colours_diverge_only_for_signed_data(low, high, scalar, name):
    assert style.colormap_for(*ColourRange.of(np.linspace(low, high, 500), 0, scalar)) == name


def test_several_runs_and_times_share_a_figure(cells, tmp_path, figures):
    pair = {"label": ["a", r"$\delta$"], "time": "all", "out": tmp_path}
    post.slice([cells, cells], together=True, quantity="u", **pair)
    assert len(figures[0].axes) == 4 and len(set(map(colours, figures[0].axes))) == 1
    values = post.spectrum([cells, cells], **pair).values["a"]
    assert values[1]["energy"].sum() == pytest.approx(exp(-2) * values[0]["energy"].sum())
    post.profiles([cells, cells], along="y", quantity="v", up="y", **pair)
    axes, table = figures[2].axes[0], read_csv(tmp_path / "profiles.csv")
    assert axes.lines[3].get_label() == r"$\delta$, $t$ = 1" and axes.get_xlabel() == "$v$"
    assert table.dtype.names[:3] == ("run", "time", "line")


def test_only_sound_formulas_in_a_label_are_typeset():
    labels = r"$\delta$ = 1", "from $5 to $6", r"$\bad$"
    assert list(map(typeset.label, labels)) == [labels[0], r"from \$5 to \$6", r"\$\bad\$"]


def test_a_legend_that_has_no_free_place_goes_beneath():
    figure, (axes,) = style.new_figure()
    axes.plot(np.sin(np.arange(300)), label="everywhere")
    style.legend(axes)
    uncover_curves(figure)
    figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    assert not covers_a_curve(axes, axes.get_legend())
    assert box.y0 >= 0 and box.y1 <= axes.xaxis.label.get_window_extent().y0


def test_a_film_of_a_recorded_plane(swinging, tmp_path):
    result = post.slice(swinging, plane="middle", quantity="u", animate=True, dpi=40, out=tmp_path)
    np.testing.assert_allclose(result.values["u"], wave(3, result.values["y"]), atol=2e-3)
    with Image.open(tmp_path / "slice.gif") as film:
        assert film.n_frames == 7
    assert {path.suffix for path in tmp_path.iterdir()} == {".gif", ".png", ".csv"}


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="FFmpeg is not installed")
def test_a_film_of_snapshots_as_mp4(cells, tmp_path):
    post.slice(cells, quantity="u", animate=True, dpi=41, out=(path := tmp_path / "a:b.mp4"))
    words = ["ffprobe", "-show_entries", "stream=nb_frames", f"file:{path}"]
    assert "nb_frames=2" in subprocess.run(words, capture_output=True, text=True).stdout


def test_the_level_of_q_follows_the_units_of_the_flow(vortex, tmp_path):
    def level(scale):
        case = make_case([pi] * 3, [6] * 3, "slip", [f"{scale}*({u})" for u in VORTEX], degree=2)
        return suitable_level(Run(make_run(tmp_path / f"{scale}", case)).snapshot(0)._sampler)

    assert (level(1), level(0)) == (0.3, 0.3)
    assert 0.2 < (fast := level(100)) / 100**2 < 0.8
    assert fast == pytest.approx(1e8 * level(0.01), rel=0.1)
