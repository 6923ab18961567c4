"""Finding the launcher that belongs to mpi4py's MPI library, without starting MPI."""

import os
import sys
from collections.abc import Iterator, Mapping

from parales.errors import InputError
from parales.parallel.environment import for_a_new_job

OPEN_MPI, MPICH = "Open MPI", "MPICH"  # the second stands for Intel MPI and MVAPICH too
_NAMES = ("mpiexec", "mpirun")
_DEBIAN_SUFFIXES = ("", ".openmpi", ".mpich")
_OPEN_MPI_SIGNS = (b"libopen-rte", b"libopen-pal", b"ompi_mpi_", b"prterun", b"OPAL_PREFIX")
_HOST_LISTS = (
    "PBS_NODEFILE",
    "LSB_JOBID",
    "PE_HOSTFILE",
    "HYDRA_HOST_FILE",
    "OMPI_MCA_orte_default_hostfile",
    "PRTE_MCA_prte_default_hostfile",
)
_NO_MPI = (
    "Several ranks need an MPI library and its launcher. Load your cluster's MPI module, or "
    "`pip install mpich`; or leave out --ranks. `parales doctor` shows what is there."
)
_OPEN_MPI_ANYWHERE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}
# One node needs no network, and looking for its cards and devices costs 0.3 s.
_OPEN_MPI_ON_ONE_NODE = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "127.0.0.0/8",
    "PMIX_MCA_gds": "hash",
    "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio,-x86",
}
_UNBOUND = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


class Launcher:
    def __init__(self, path: str, family: str | None) -> None:
        self.path, self.family = path, family

    def command(self, ranks: int) -> list[str]:
        return [self.path, "-n", str(ranks)]

    def environment(self, ranks: int, base: Mapping[str, str]) -> dict[str, str]:
        """`base`, with the settings that it leaves open chosen for a job that starts here."""
        settings: dict[str, str] = {}
        if self.family == OPEN_MPI:
            settings |= _OPEN_MPI_ANYWHERE
            if not may_span_nodes(base):
                settings |= _OPEN_MPI_ON_ONE_NODE
                if ranks > cores():
                    settings["OMPI_MCA_mpi_yield_when_idle"] = "1"
                if ranks != cores():  # or two small jobs would share the first cores
                    settings |= _UNBOUND
        elif sys.platform == "linux" and not may_span_nodes(base):
            settings |= {"HYDRA_IFACE": "lo", "UCX_TLS": "self,sm"}
        return settings | for_a_new_job(base)

    @property
    def is_orte(self) -> bool:
        """Whether this is the launcher of Open MPI 4 or earlier."""
        return os.path.basename(os.path.realpath(self.path)) == "orterun"


def may_span_nodes(variables: Mapping[str, str]) -> bool:
    if "SLURM_JOB_ID" in variables:
        return variables.get("SLURM_JOB_NUM_NODES") != "1"
    return any(name in variables for name in _HOST_LISTS)


def cores() -> int:
    """How many physical cores this process may use."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    threads = os.sched_getaffinity(0)
    siblings = set()
    for thread in threads:
        try:
            with open(f"/sys/devices/system/cpu/cpu{thread}/topology/thread_siblings_list") as file:
                siblings.add(file.read())
        except OSError:
            return len(threads)
    return len(siblings)


def launchers() -> Iterator[Launcher]:
    """Those beside this Python, then those on the PATH."""
    for folder in (os.path.dirname(sys.executable), *os.get_exec_path()):
        for name in (name + suffix for suffix in _DEBIAN_SUFFIXES for name in _NAMES):
            path = os.path.join(folder, name)
            if os.path.isfile(path) and os.access(path, os.X_OK):
                yield Launcher(path, family_of(path))


def family_of(path: str) -> str | None:
    """Which MPI a launcher or a compiled module belongs to, by the names inside it."""
    path = os.path.realpath(path)
    try:
        with open(path, "rb") as file:
            start = file.read(1 << 18)
    except OSError:
        return None
    if any(sign in start for sign in _OPEN_MPI_SIGNS):
        return OPEN_MPI
    hydra = "hydra" in path or os.path.exists(f"{path}.hydra")
    return MPICH if hydra or any(s in start for s in (b"libmpich", b"libmpi.so.12")) else None


def library_family(ask: bool = True) -> str | None:
    """Which MPI mpi4py will load. None if that cannot be told, or would need a child to `ask`."""
    from importlib.machinery import PathFinder

    spec = PathFinder.find_spec("mpi4py")
    if spec is None or spec.origin is None:
        return None
    folder = os.path.dirname(spec.origin)
    modules = [name for name in os.listdir(folder) if name[:4] == "MPI." and name[-3:] == ".so"]
    if len(modules) == 1:
        return family_of(os.path.join(folder, modules[0]))
    # mpi4py's wheel has a module for each MPI. It looks in its own environment first.
    if os.path.exists(os.path.join(sys.prefix, "lib", "libmpi.so.12")):
        return MPICH
    if not ask:
        return None
    version = library_version()
    if version is None:
        raise InputError(_NO_MPI)
    return OPEN_MPI if OPEN_MPI in version else MPICH


def library_version() -> str | None:
    """What mpi4py's MPI calls itself, asked in a child process. None if it does not load."""
    import subprocess

    ask = "import mpi4py as m; m.rc.initialize = False; import mpi4py.MPI as M; "
    ask += "print(M.Get_library_version())"
    child = subprocess.run([sys.executable, "-P", "-c", ask], capture_output=True, text=True)
    words = child.stdout.strip("\0 \n").split("\n")[0].partition(",")[0].split()
    return None if child.returncode else " ".join(words)


def find_launcher() -> Launcher:
    family, others = library_family(), []
    for launcher in launchers():
        if family is None or launcher.family == family:
            return launcher
        others.append(launcher)
    if unknown := [launcher for launcher in others if launcher.family is None]:
        return Launcher(unknown[0].path, family)  # a site's wrapper; the ranks check it
    if others:
        raise InputError(
            f"mpi4py uses {family}, but the only launcher found, {others[0].path}, belongs to "
            f"{others[0].family}. Load or install {family}'s launcher."
        )
    raise InputError(_NO_MPI)


def usable_ranks() -> int:
    """One for each core, or just one where there is no MPI."""
    try:
        find_launcher()
    except InputError:
        return 1
    return cores()
