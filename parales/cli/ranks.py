"""`--ranks N`: the same command again under MPI's launcher, which hears our signals."""

import os
import signal
import sys
import time

from parales.cli import BAD_INPUT, FAILED
from parales.errors import InputError
from parales.parallel import environment
from parales.parallel.launcher import find_launcher, may_span_nodes

#: Set for the ranks: the width of the user's terminal, or 0 where output goes to a file.
TERMINAL = "PARALES_TERMINAL"
#: Lets ranks that have succeeded skip MPI_Finalize, which idles for 40 ms under Open MPI 4.
QUICK_EXIT = "OMPI_MCA_orte_allowed_exit_without_sync"
_PARALLEL_COMMANDS = ("run", "post", "reproduce")
_MOST_RANKS = 1 << 20
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)


def requested(arguments: list[str]) -> int | None:
    """The last `--ranks`, if it is well formed. The command's own parser explains the rest."""
    own = arguments[: arguments.index("--")] if "--" in arguments else arguments
    if not own or own[0] not in _PARALLEL_COMMANDS or "--help" in own:
        return None
    value = ""
    for word, following in zip(own, [*own[1:], ""], strict=True):
        if word == "--ranks":
            value = following
        elif word.startswith("--ranks="):
            value = word.removeprefix("--ranks=")
    try:
        return int(value) if 1 <= int(value) <= _MOST_RANKS else None
    except ValueError:
        return None


def launch_if_asked(arguments: list[str]) -> int | None:
    """The job's exit status, or None if this process is to do the work itself."""
    ranks = requested(arguments)
    if ranks is None or ranks == 1 or environment.under_launcher() or TERMINAL in os.environ:
        return None
    try:
        launcher = find_launcher()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    variables = launcher.environment(ranks, os.environ) | {TERMINAL: str(terminal_width())}
    if launcher.is_orte and not may_span_nodes(variables):
        variables.setdefault(QUICK_EXIT, "1")
    command = [*launcher.command(ranks), *_this_program(), *arguments]
    return _supervise(command, variables, checkpoints=arguments[0] == "run")


def terminal_width() -> int:
    """0 if nobody is watching. A launcher gives its ranks a terminal even on the way to a file."""
    if (told := os.environ.get(TERMINAL, "")).isdecimal():
        return int(told)
    if environment.launched_size() or os.environ.get("TERM") == "dumb" or not os.isatty(1):
        return 0
    return os.get_terminal_size(1).columns or 80


def _this_program() -> list[str]:
    """With -P, a source tree in the working folder cannot hide the installed package."""
    home = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    return [sys.executable, *([] if home == os.getcwd() else ["-P"]), "-m", "parales"]


def _supervise(command: list[str], variables: dict[str, str], checkpoints: bool) -> int:
    # A launcher kills its ranks soon after INT or TERM, but passes USR1 on. So it runs in a
    # session of its own, away from the terminal's Ctrl-C, and gets USR1 from us.
    heard: list[float] = []

    def pass_on(number: int, _: object) -> None:
        heard.append(time.monotonic())
        insisting = number == signal.SIGINT and heard[-1] > heard[0] + 1  # a second Ctrl-C
        os.kill(child, signal.SIGUSR1 if checkpoints and not insisting else signal.SIGTERM)

    lifeline, held = os.pipe()
    os.write(held, b".")
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    child = _start_in_own_session(command, variables, standard_input=lifeline)
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    if 0 <= status < 128 and not (heard and status == signal.SIGUSR1):
        return status
    advice = "A rank was killed or crashed. If the system killed it, it may have run out of memory."
    print("Interrupted." if heard else f"error: {advice} (status {status})", file=sys.stderr)
    return FAILED


def _start_in_own_session(
    command: list[str], variables: dict[str, str], standard_input: int
) -> int:
    """The new process's id. In conda's Python, posix_spawn cannot start a session."""
    if child := os.fork():
        return child
    try:
        os.setsid()
        os.dup2(standard_input, 0)
        os.set_inheritable(0, True)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        os.execve(command[0], command, variables)
    except OSError as error:
        print(f"error: cannot start {command[0]}: {error.strerror}", file=sys.stderr, flush=True)
    finally:
        os._exit(FAILED)


def die_with_supervisor() -> None:
    """In rank 0: if `--ranks` itself is killed outright, its job must not run on unseen.

    The launcher passes us its standard input, a pipe that holds one byte and then closes when
    the supervisor dies.
    """
    from _thread import start_new_thread

    def watch() -> None:
        if os.read(lifeline, 1) == b"." and not os.read(lifeline, 1):
            os.kill(os.getpid(), signal.SIGKILL)

    if TERMINAL in os.environ and environment.launched_rank() == 0:
        lifeline = os.dup(0)
        start_new_thread(watch, ())
