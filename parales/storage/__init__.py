"""The run folder, its lock, and its HDF5 and CSV files."""
