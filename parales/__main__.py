"""The `parales` command. `--ranks` starts the launcher before anything heavy is imported."""

import os
import signal
import sys

from parales.cli import ranks
from parales.parallel.environment import use_one_thread


def main() -> None:
    use_one_thread()
    os.environ.setdefault("MPI4PY_RC_THREAD_LEVEL", "funneled")  # spares each message a lock
    arguments = sys.argv[1:]
    if (status := ranks.launch_if_asked(arguments)) is not None:
        os._exit(status)  # nothing is left to flush, and tidying up would take 10 ms
    if arguments[:1] == ["run"]:
        # A scheduler's warning waits until the time loop can answer it with a checkpoint.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})
    from parales.cli.dispatch import execute, leave

    leave(execute(arguments))


if __name__ == "__main__":
    main()
