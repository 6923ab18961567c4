"""What all tests share: real MPI ranks, and the rule that CI skips no PETSc test."""

import os
import subprocess
import sys
import tempfile
import textwrap
from functools import cache
from pathlib import Path

import pytest

from parales.parallel import environment, launcher

ROOT = Path(__file__).parents[1]
# Open MPI jobs that start and end side by side can remove each other's session folder.
SESSION_FOLDER = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

environment.use_one_thread()
os.environ.update(
    # More ranks than cores must yield while they wait, and all traffic stays on this machine.
    OMPI_MCA_mpi_yield_when_idle="1",
    OMPI_MCA_hwloc_base_binding_policy="none",
    OMPI_MCA_btl="self,vader",
    OMPI_MCA_oob_tcp_if_include="127.0.0.0/8",
    OMPI_MCA_orte_tmpdir_base=SESSION_FOLDER.name,
    HYDRA_IFACE="lo",
    PYTHONPATH=os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
)
# Taken now: once a test starts MPI in this process, a child would inherit its job's variables.
CLEAN_ENVIRONMENT = dict(os.environ)


def pytest_configure():
    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
    settings.load_profile("seeded")


@cache
def _has_petsc():
    from importlib.util import find_spec

    return find_spec("petsc4py") is not None


def pytest_runtest_setup(item):
    if item.get_closest_marker("petsc") and not _has_petsc():
        pytest.skip("PETSc is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    needed = any(item.get_closest_marker(name) for name in ("petsc", "mpi", "slurm", "hosts"))
    if report.skipped and needed and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI must run this test, but it was skipped: {report.longrepr}"
    return report


def pytest_collection_modifyitems(items):
    for item in items:
        if "mpi" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.mpi)


def _python_arguments(script):
    if isinstance(script, Path):
        return [script]
    return ["-c", textwrap.dedent(script)] if isinstance(script, str) else script


def _finish(command, env, cwd, check, timeout):
    command = [str(word) for word in command]
    with subprocess.Popen(
        command,
        env=env,
        cwd=cwd,
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # a launcher passes this on; a kill would orphan its ranks
            try:
                out, err = process.communicate(timeout=10)
            finally:
                process.kill()
            pytest.fail(f"no end after {timeout} s\n{out}\n{err}")
    if check and process.returncode:
        pytest.fail(f"exit status {process.returncode}\n{out}\n{err}", pytrace=False)
    return subprocess.CompletedProcess(command, process.returncode, out, err)


@pytest.fixture(scope="session")
def python():
    """python(script, *args): Python in a new process. See `mpi` for the arguments."""

    def run(script, *args, env=None, cwd=None, check=True, timeout=300):
        command = [sys.executable, *_python_arguments(script), *args]
        return _finish(command, CLEAN_ENVIRONMENT | (env or {}), cwd, check, timeout)

    return run


@pytest.fixture(scope="session")
def mpi():
    """mpi(ranks, script, *args): Python on several ranks; gives the finished process.

    `script` is source text, a Path, or a list of the interpreter's arguments.
    A status other than 0 fails the test, unless `check` is false.
    `mpi.command(ranks)` gives the launcher's words and environment, for use with Popen.
    """
    try:
        found = launcher.find_launcher()
    except launcher.InputError as error:
        pytest.skip(str(error))

    def command(ranks):
        return found.command(ranks), found.environment(ranks, CLEAN_ENVIRONMENT)

    def run(ranks, script, *args, env=None, cwd=None, check=True, timeout=300):
        words, variables = command(ranks)
        words = [*words, sys.executable, *_python_arguments(script), *args]
        return _finish(words, variables | (env or {}), cwd, check, timeout)

    run.command = command
    return run
