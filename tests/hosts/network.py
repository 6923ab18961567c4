"""Two hosts with their own names, networks and shared memory, joined by one virtual cable.

They share the file system, and can reach nothing else. Run as a program, this file is the first
process of the namespaces around both, so that everything goes when it ends.
"""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

PROGRAMS = ("ip", "mount", "nsenter", "unshare")
NAMESPACES = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
ADDRESSES = {"alpha": "192.0.2.1", "beta": "192.0.2.2"}  # a range that is kept for examples
RANKS_PER_HOST = 2
# What a launcher calls to start its daemon on another host.
SSH = """#!/bin/sh
while [ "${1#-}" != "$1" ]; do shift; done
host=$1
shift
exec ip netns exec "$host" unshare --uts --mount sh -c "
    echo $host > /proc/sys/kernel/hostname && mount --bind /run/shm-$host /dev/shm && $*"
"""
LOOPBACK_SETTINGS = ("OMPI_MCA_btl", "OMPI_MCA_oob_tcp_if_include", "HYDRA_IFACE")


class Network:
    def __init__(self, home, environment):
        self.home = home
        (home / "bin").mkdir()
        (home / "bin/ssh").write_text(SSH)
        (home / "bin/ssh").chmod(0o755)
        for name, separator in (("slots", " slots="), ("machines", ":")):
            lines = (f"{host}{separator}{RANKS_PER_HOST}\n" for host in ADDRESSES)
            (home / name).write_text("".join(lines))
        self.environment = {k: v for k, v in environment.items() if k not in LOOPBACK_SETTINGS} | {
            "PATH": f"{home}/bin:{environment['PATH']}",
            "OMPI_MCA_pml": "ob1",
            "OMPI_MCA_btl": "self,vader,tcp",
            "OMPI_MCA_orte_default_hostfile": str(home / "slots"),
            "PRTE_MCA_prte_default_hostfile": str(home / "slots"),
            "HYDRA_HOST_FILE": str(home / "machines"),
        }
        self._first = subprocess.Popen(
            [*NAMESPACES, sys.executable, __file__, home],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def wait_until_up(self):
        assert self._first.stdout.readline() == b"up\n"

    def close(self):
        self._first.communicate(timeout=30)

    def start(self, host, *command, env=None):
        """A command on a host, with its output and errors in one pipe."""
        spaces = f"/proc/{self._first.pid}/ns"
        enter = ["nsenter", f"--mount={spaces}/mnt", f"--pid={spaces}/pid_for_children"]
        line = f"cd {shlex.quote(str(self.home))} && exec {shlex.join(map(str, command))}"
        return subprocess.Popen(
            [*enter, self.home / "bin/ssh", host, line],
            env=self.environment | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def call(self, host, *command, env=None):
        """The output of a command that must succeed."""
        process = self.start(host, *command, env=env)
        output, _ = process.communicate(timeout=300)
        assert process.returncode == 0, output
        return output

    def wait_for(self, condition, process):
        deadline = time.monotonic() + 300
        while not (result := condition()):
            assert process.poll() is None, process.stdout.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return result


def serve(home):
    """Until the test closes our standard input, or dies. Our mounts are private."""

    def do(line):
        subprocess.run(shlex.split(line), check=True)

    names = {"localhost": "127.0.0.1", **ADDRESSES}
    (home / "hosts").write_text("".join(f"{number} {name}\n" for name, number in names.items()))
    do(f"mount --bind {shlex.quote(str(home / 'hosts'))} /etc/hosts")
    do("mount -t tmpfs none /run")
    do("ip link add alpha type veth peer name beta")
    for host, address in ADDRESSES.items():
        os.mkdir(f"/run/shm-{host}")
        do(f"ip netns add {host}")
        do(f"ip link set {host} netns {host} name eth0")
        do(f"ip -n {host} address add {address}/24 dev eth0")
        for link in ("lo", "eth0"):
            do(f"ip -n {host} link set {link} up")
    print("up", flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
