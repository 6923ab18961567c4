"""The part of a plane that a figure shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from parales.arrays import Array
from parales.errors import InputError

_MOST_SLENDER = 7
_FREE_SHAPE = 2.4


@dataclass(frozen=True)
class Window:
    """The limits of the two coordinates, and which points of a grid lie within them."""

    xlim: tuple[float, float]
    ylim: tuple[float, float]
    inside: Array
    #: False if the two are not both lengths, so that the picture may have any shape.
    to_scale: bool = True

    @classmethod
    def on(
        cls, x: Array, y: Array, limits: Sequence[float] | None = None, to_scale: bool = True
    ) -> "Window":
        """By default the whole grid."""
        whole = [float(limit) for limit in (x.min(), x.max(), y.min(), y.max())]
        given = whole if limits is None else list(limits)
        if len(given) != 4 or not (given[0] < given[1] and given[2] < given[3]):
            raise InputError(f"A window is x_min,x_max,y_min,y_max, each pair rising; got {given}.")
        left, right, bottom, top = given
        inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        if not np.any(inside):
            spans = ",".join(f"{limit:.6g}" for limit in whole)
            raise InputError(f"The window holds no point of the grid, which spans {spans}.")
        return cls((left, right), (bottom, top), inside, to_scale)

    @classmethod
    def around(cls, windows: Sequence["Window"]) -> "Window":
        """The first, widened to show all."""
        x, y = np.array([(own.xlim, own.ylim) for own in windows]).transpose(1, 0, 2)
        return replace(windows[0], xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))

    def turned(self) -> "Window":
        return replace(self, xlim=self.ylim, ylim=self.xlim)

    @property
    def stretch(self) -> float:
        """The scale of y over that of x: 1, unless the picture would be a mere strip."""
        ratio = (self.xlim[1] - self.xlim[0]) / (self.ylim[1] - self.ylim[0])
        if not self.to_scale:
            return ratio / _FREE_SHAPE
        return ratio / min(max(ratio, 1 / _MOST_SLENDER), _MOST_SLENDER)

    @property
    def size(self) -> tuple[float, float]:
        """As drawn."""
        return self.xlim[1] - self.xlim[0], (self.ylim[1] - self.ylim[0]) * self.stretch

    def frame(self, axes: Axes) -> None:
        axes.set(xlim=self.xlim, ylim=self.ylim, aspect=self.stretch)
