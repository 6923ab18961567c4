"""`--ranks`, and failures under a real launcher."""

import re
import signal
import subprocess
import sys
import time

import parales

SMALL = ("taylor-green", "--set", "mesh.elements=4", "--set", "time.end=0.2")


def test_ranks_starts_that_many_and_one_speaks(process, mpi, tmp_path):
    done = process("run", *SMALL, "--ranks", 3, "--out", "a $b")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("Finished") == 1
    assert parales.Run(tmp_path / "a $b").summary["ranks"] == 3


def test_bad_input_is_printed_once_with_status_2(process, mpi):
    done = process("run", *SMALL, "--set", "fluid.reynold=1", "--ranks", 3)
    assert done.returncode == 2
    # Open MPI 5 adds a notice, which cannot be turned off without losing the status.
    ours = re.sub(r"-+\nprterun detected .*?\n-+\n", "", done.stderr, flags=re.DOTALL)
    assert ours == "error: fluid.reynold: there is no such key. Did you mean fluid.reynolds?\n"


def test_a_blow_up_is_printed_once_with_status_1(process, mpi):
    done = process("run", *SMALL, "--set=time.step=50", "--set=time.end=5000", "--ranks", 2)
    assert (done.returncode, done.stderr.count("blew up")) == (1, 1)
    assert "Traceback" not in done.stderr


def test_an_exception_on_one_rank_ends_them_all(mpi):
    script = """
        from parales.parallel.startup import world
        if world().rank == 1:
            raise RuntimeError("on one rank")
        world().barrier()
    """
    done = mpi(2, script, check=False, timeout=60)
    assert done.returncode == 1
    assert done.stderr.count("RuntimeError: on one rank") == 1


def test_a_launcher_of_another_library_is_refused(process, mpi, tmp_path):
    """Such a launcher announces two ranks, and gives MPI no way to join them."""
    announced = {"MV2_COMM_WORLD_SIZE": "2", "OMPI_MCA_ess_singleton_isolated": "1"}
    done = process("run", *SMALL, env=announced)
    assert done.returncode == 2
    assert "does not belong to mpi4py's MPI library" in done.stderr
    assert not list(tmp_path.iterdir())


def test_with_no_launcher_ranks_is_refused_with_the_cure(command, monkeypatch, capsys):
    monkeypatch.setattr("parales.parallel.launcher.launchers", lambda: iter(()))
    assert parales.cli.ranks.launch_if_asked(["run", "taylor-green", "--ranks", "2"]) == 2
    assert "pip install mpich" in capsys.readouterr().err


def _supervised(python, command, prelude=""):
    script = f"""
        import os, sys
        from parales.cli.ranks import _supervise
        {prelude}
        sys.exit(_supervise({command!r}, dict(os.environ), checkpoints=True))
    """
    return python(script, check=False)


def test_the_launcher_leads_a_session_and_hears_signals_without_posix_spawn(python):
    probe = (
        "import os, signal;"
        "print(os.getsid(0) == os.getpid(), signal.pthread_sigmask(0, ()), os.read(0, 1))"
    )
    done = _supervised(python, [sys.executable, "-c", probe], prelude="del os.posix_spawn")
    assert (done.returncode, done.stdout) == (0, "True set() b'.'\n")


def test_a_launcher_that_cannot_start_is_named(python, tmp_path):
    done = _supervised(python, [str(tmp_path / "mpiexec")])
    assert done.returncode == 1
    assert done.stderr == f"error: cannot start {tmp_path}/mpiexec: No such file or directory\n"


def _wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_no_rank_outlives_a_killed_command(mpi, tmp_path):
    words = "run", *SMALL, "--set=time.end=1e5", "--set=time.step=0.01", "--ranks=2", "--out=."
    _, variables = mpi.command(2)
    with subprocess.Popen(
        [sys.executable, "-m", "parales", *words],
        cwd=tmp_path,
        env=variables,
        stdout=subprocess.PIPE,
    ) as job:
        try:
            _wait_until((tmp_path / "summary.json").exists)
        finally:
            job.kill()
        job.communicate(timeout=60)  # the pipe closes only when the launcher has ended too
    assert job.returncode == -signal.SIGKILL
    assert parales.Run(tmp_path).status == "running"
