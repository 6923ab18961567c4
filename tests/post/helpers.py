import numpy as np


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf8")


def black_curves(panels):
    """(x, y) of each reference that is drawn."""
    lines = [line for axes in panels for line in axes.lines if line.get_color() == "black"]
    return [np.array(line.get_data()) for line in lines]
