"""A real SLURM of one node, in namespaces of its own.

Its network has a loopback interface and nothing else, and all its processes end with the first.
Run as a program, this file is that first process.
"""

import fcntl
import os
import pty
import select
import signal
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter")
NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket,cred_expire=5
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=pmix
LaunchParameters=use_interactive_step
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0,bf_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=32
PartitionName=main Nodes=localhost Default=YES State=UP
"""


class Cluster:
    def __init__(self, home, environment):
        self.home = home
        self.environment = environment | {"SLURM_CONF": str(home / "slurm.conf")}
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        self._first = subprocess.Popen(
            [*NAMESPACES, sys.executable, __file__, home],
            env=self.environment,
            stdin=subprocess.PIPE,
        )

    def wait_until_up(self):
        self.wait_for(lambda: (self.home / "slurmd.pid").exists())
        self.wait_for(lambda: self.call("sinfo", "-ho", "%T", check=False) == "idle")

    def close(self):
        self._first.stdin.close()
        self._first.wait(30)

    def call(self, *command, cwd=None, env=None, check=True):
        """A client's output."""
        done = subprocess.run(
            self._inside(command),
            env=self.environment | (env or {}),
            cwd=cwd or self.home,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def typed(self, command, line):
        """What the shell that `command` opens on a terminal shows, once given a line to run."""
        terminal, theirs = pty.openpty()
        with subprocess.Popen(
            ["setsid", "--ctty", "--wait", *self._inside(command)],
            env=self.environment | {"SHELL": "/bin/sh", "TERM": "dumb"},
            cwd=self.home,
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
        ) as shell:
            os.write(terminal, f"{line}; exit\n".encode())
            shown, deadline = b"", time.monotonic() + 120
            while shell.poll() is None and time.monotonic() < deadline:
                if select.select([terminal], [], [], 0.3)[0]:
                    shown += os.read(terminal, 2**16)
            shell.kill()
        os.close(terminal)
        os.close(theirs)
        return shown.decode()

    def _inside(self, command):
        return ["nsenter", f"--target={self._first.pid}", "--net", "--uts", *map(str, command)]

    def outcomes(self, job):
        """Once a job has ended: its state, or those of an array's tasks, and restart counts."""

        def ended():
            options = ["-h", "--states=all", f"--jobs={job}", "-O", "State,RestartCnt"]
            rows = [row.split() for row in self.call("squeue", *options).splitlines()]
            over = all(row[0] in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT") for row in rows)
            return over and [(state, int(restarts)) for state, restarts in rows]

        found = self.wait_for(ended)
        print(self._logs())  # pytest shows them if the test fails
        return found

    def wait_for(self, condition):
        deadline = time.monotonic() + 240
        while not (result := condition()):
            if self._first.poll() is not None or time.monotonic() > deadline:
                raise AssertionError(self._logs())
            time.sleep(0.3)
        return result

    def _logs(self):
        """How the daemons' logs and the jobs' outputs end."""
        paths = [*self.home.glob("*.log"), *self.home.glob("*.out"), *self.home.glob("*/*.out")]
        return "\n".join(f"{path}:\n{path.read_text()[-2000:]}" for path in paths)


def bring_up_loopback():
    set_flags, set_address, up = 0x8914, 0x8916, 1
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up))
        # SLURM's name look-ups fail where 127.0.0.1 is the only address.
        second = struct.pack("16sH2x4s16x", b"lo:1", socket.AF_INET, bytes([127, 0, 0, 2]))
        fcntl.ioctl(handle, set_address, second)


def serve(home):
    """Until the test closes our standard input, or dies."""
    bring_up_loopback()
    socket.sethostname("localhost")
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "munge.key").chmod(0o600)
    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    subprocess.run(["munged", "--force", f"--socket={home}/munge.socket", *files], check=True)
    for daemon in ("slurmctld", "slurmd"):
        subprocess.run([daemon], check=True)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that ended jobs leave no zombies
    sys.stdin.read()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
