"""Opening an HDF5 file without file locks, which some cluster file systems lack."""

import os
from os import PathLike
from typing import Any

_LOCKING = "HDF5_USE_FILE_LOCKING"


def open_hdf5(path: str | PathLike[str], mode: str = "r") -> Any:
    """An `h5py.File` that takes no lock, unless this process has the file open with one."""
    import h5py

    version = h5py.version.hdf5_version_tuple[:3]
    if version < (1, 10, 7) or (1, 11) < version < (1, 12, 1):
        return _open_by_environment(path, mode)
    # HDF5 refuses a second open within one process unless its flags equal those of the first.
    for locking in (False, None, True):
        try:
            return h5py.File(path, mode, locking=locking)
        except OSError as error:
            if "flag values don't match" not in str(error):
                raise
    return h5py.File(path, mode, locking="best-effort")


def _open_by_environment(path: str | PathLike[str], mode: str) -> Any:
    """Older versions have no argument for locking, but read a variable at each open."""
    import h5py

    if _LOCKING in os.environ:
        return h5py.File(path, mode)
    os.environ[_LOCKING] = "FALSE"
    try:
        return h5py.File(path, mode)
    finally:
        del os.environ[_LOCKING]
