"""Checksummed HDF5 files of distributed arrays: the same bytes from any number of ranks."""

from parales.storage.hdf5.blocks import Block
from parales.storage.hdf5.reader import Reader
from parales.storage.hdf5.writer import write_file
from parales.storage.retry import DamagedFileError

__all__ = ["Block", "DamagedFileError", "Reader", "write_file"]
