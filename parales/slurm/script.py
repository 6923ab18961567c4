"""The one template behind `parales submit` and the scripts in jobs/."""

import os
import re
import shlex
import subprocess
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from pathlib import Path

from parales.errors import InputError, ParalesError
from parales.output.clock import slurm_seconds
from parales.parallel.environment import for_a_new_job

_LAUNCHERS = ("mpirun", "mpiexec", "srun")
_LONGEST_WARNING = 300  # seconds before the time limit
_OF_THIS_JOB = ("SLURM_ARRAY_", "SLURM_RESTART_COUNT", "SLURM_JOB_END_TIME")
_OPTION = re.compile(r"(--[a-z][a-z-]*)(?:=(.*))?", re.DOTALL)


@dataclass(frozen=True)
class Job:
    """What to ask SLURM for, and how to start ParaLES there."""

    name: str
    nodes: int = 1
    tasks: int = 1
    time: str = "1:00:00"
    partition: str | None = None
    account: str | None = None
    modules: Sequence[str] = ()
    launcher: str = "mpirun"
    #: Further sbatch options, each as `--name` or `--name=value`.
    options: Sequence[str] = ()
    program: Sequence[str] = ("parales",)
    directory: Path | None = None

    def __post_init__(self) -> None:
        if self.nodes < 1 or self.tasks < self.nodes:
            raise InputError(
                f"{self.tasks} tasks on {self.nodes} nodes: ask for at least one node, and at "
                "least one task for each (--tasks counts the ranks on all nodes together)"
            )
        if Path(self.launcher).name not in _LAUNCHERS:
            raise InputError(f"--launcher is {self.launcher!r}: choose mpirun or srun")
        if not slurm_seconds(self.time):
            raise InputError(
                f"--time is {self.time!r}: give a limit above zero, as minutes, H:MM:SS or "
                "DAYS-H:MM:SS"
            )


def batch_script(job: Job, purpose: str, body: str, options: Sequence[str] = ()) -> str:
    """A script that loads the modules, defines `launch` and `parales`, then runs `body`."""
    requests = [
        f"--job-name={job.name}",
        f"--nodes={job.nodes}",
        f"--ntasks={job.tasks}",
        f"--time={job.time}",
        *([f"--partition={job.partition}"] if job.partition else []),
        *([f"--account={job.account}"] if job.account else []),
        "--output=parales-%j.out",
        *options,
        *job.options,
    ]
    lines = [
        "#!/bin/bash",
        textwrap.indent(purpose.strip(), "# ", lambda line: True).replace("# \n", "#\n"),
        *(f"#SBATCH {_directive(request)}" for request in requests),
        "",
        "set -e",
        *(f"module load {shlex.quote(module)}" for module in job.modules),
        *([f"cd -- {shlex.quote(str(job.directory))}"] if job.directory else []),
        "export OMP_NUM_THREADS=1",
        "# After a TERM, Open MPI 4 would give the ranks one second to write their checkpoint.",
        "export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}",
        f"launcher=${{PARALES_LAUNCHER:-{shlex.quote(job.launcher)}}}    # mpirun or srun",
        'launch=("$launcher" -n "$SLURM_NTASKS")',
        f"parales={shell_array(job.program)}",
        "",
        body.strip(),
    ]
    return "\n".join(lines) + "\n"


def requeueing_script(job: Job, purpose: str, settings: str) -> str:
    """A script that runs a case to its end over as many allocations as that takes.

    `settings` is shell text that defines `case`, `out` and the array `options`.
    """
    warning = max(1, min(_LONGEST_WARNING, int(slurm_seconds(job.time) or 0) // 6))
    logic = files("parales.slurm").joinpath("requeue.sh").read_text(encoding="utf-8")
    requests = [f"--signal=B:USR1@{warning}", "--requeue", "--open-mode=append"]
    return batch_script(job, purpose, f"{settings.strip()}\n\n{logic}", requests)


def run_script(job: Job, case: str, out: Path, options: Sequence[str]) -> str:
    """The requeueing script for `parales run CASE --out OUT OPTIONS...`."""
    settings = (
        f"case={shlex.quote(case)}\nout={shlex.quote(str(out))}\noptions={shell_array(options)}"
    )
    return requeueing_script(job, "A ParaLES run that requeues itself until it is done.", settings)


def shell_array(words: Iterable[str]) -> str:
    """A bash array that holds exactly these words."""
    return f"({shlex.join(words)})"


def save_script(script: str, out: Path) -> Path:
    """Into the run folder, beside any earlier script that differs."""
    out.mkdir(parents=True, exist_ok=True)
    text = os.fsencode(script)  # a path need not be UTF-8
    paths = (out / f"job-{number}.sbatch" for number in count(1))
    path = next(path for path in paths if not path.exists() or path.read_bytes() == text)
    path.write_bytes(text)
    return path


def submit_script(path: Path) -> str:
    """Hand a script to sbatch and return the job's id."""
    command = ["sbatch", "--parsable", str(path.absolute())]
    # A job inherits its submitter's variables, including those of any job that it is in.
    inherited = for_a_new_job(os.environ).items()
    variables = {name: value for name, value in inherited if not name.startswith(_OF_THIS_JOB)}
    try:
        result = subprocess.run(command, env=variables, capture_output=True, text=True)
    except FileNotFoundError:
        raise ParalesError(
            f"sbatch was not found, so nothing was submitted. The script is {path}: "
            "submit it from a login node of the cluster."
        ) from None
    if result.returncode:
        raise ParalesError(f"SLURM refused {path}:\n{result.stderr.strip()}")
    return result.stdout.strip().rpartition("\n")[2].partition(";")[0]


def _directive(option: str) -> str:
    """Quote an option for an #SBATCH line, which sbatch splits by its own rules."""
    match = _OPTION.fullmatch(option)
    if match is None or not option.isprintable():
        raise InputError(
            f"{option!r} cannot be an sbatch option: write --name or --name=value, on one line"
        )
    name, value = match.groups()
    if value is None or re.fullmatch(r"[\w%@:,./+-]+", value):
        return option
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    return f'{name}="{escaped}"'
