import pytest

from parales.cli import progress

ROW = {"energy": 0.125, "dissipation": 0.001}


@pytest.fixture
def shown(monkeypatch, capsys):
    """What a display of some width shows of a run that takes a second for each of its steps."""

    def run(width, steps):
        display = progress.ConsoleProgress("heading", width)
        for step in range(steps + 1):
            monkeypatch.setattr(progress, "monotonic", lambda now=step: 1000.0 + now)
            display.update(step, float(step), steps, ROW)
        display.close()
        return capsys.readouterr().out

    return run


def test_a_terminal_gets_a_bar_with_the_time_left(shown):
    frames = shown(100, 40).split("\r\x1b[K")
    assert frames[10].startswith("[######------------------]  25%  t = 10 of 40  30 s left")
    assert frames[-1] == ""


def test_the_bar_never_wraps(shown):
    assert max(map(len, shown(30, 5).removeprefix("heading\n").split("\r\x1b[K"))) < 30


def test_a_log_gets_plain_lines_that_thin_out_to_one_a_minute(shown):
    lines = shown(0, 3600).splitlines()
    assert lines[2] == "t = 2 of 3600, 60 min left, step 2, energy 0.125, dissipation 0.001"
    assert 60 < len(lines) < 75


@pytest.mark.parametrize(
    ("averages", "line"),
    [
        ({}, "nusselt = 7.96"),
        ({"nusselt_mean": 8.51967, "nusselt_error": 0.0466}, "nusselt_mean = 8.520 ± 0.047"),
        ({"nusselt_mean": 8.51967, "nusselt_error": None}, "nusselt_mean = 8.51967"),
    ],
)
def test_a_time_average_is_shown_in_place_of_the_last_value(capsys, tmp_path, averages, line):
    summary = {"status": "finished", "steps": 9, "time": 1.0, "wall_seconds": 1, "nusselt": 7.96}
    progress.ConsoleProgress("heading", 0).conclude(summary | averages, tmp_path)
    assert capsys.readouterr().out.splitlines()[-1] == line
