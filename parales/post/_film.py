"""Films of a figure that changes: GIF, or MP4 where FFmpeg is installed."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from parales.errors import InputError, ParalesError
from parales.post._figure import apply_options
from parales.post._output import FIGURE_SUFFIXES, ResultWriter

FILM_SUFFIXES = (*FIGURE_SUFFIXES, ".gif", ".mp4")
_FRAMES_PER_SECOND = (0.1, 50)  # browsers slow down a GIF that is any faster
_SECONDS_LONG = 10


class Film:
    """The frames wait on disk. Only the first rank adds to a film and saves it.

    It takes the suffix of `output`, if that is a film's, and leaves `output` that of a picture.
    """

    def __init__(self, output: ResultWriter, fps: float | None) -> None:
        self._output, self._fps, self._suffix = output, fps, ".gif"
        if output.suffix.lower() not in FIGURE_SUFFIXES:
            self._suffix, output.suffix = output.suffix.lower(), FIGURE_SUFFIXES[0]
        if fps is not None and not _FRAMES_PER_SECOND[0] <= fps <= _FRAMES_PER_SECOND[1]:
            raise InputError("--fps must be {:g} to {:g}.".format(*_FRAMES_PER_SECOND))
        if self._suffix == ".mp4" and not output.on_root(lambda: shutil.which("ffmpeg")):
            raise InputError("An MP4 film needs the program ffmpeg. Install it, or ask for a GIF.")
        self._frames: list[Path] = []
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def add(self, figure: Figure) -> None:
        """Add the figure as it is now. The first frame sets the layout, so that none jitters."""
        if self._scratch is None:
            self._scratch = tempfile.TemporaryDirectory(prefix=".frames", dir=self._output.folder)
            apply_options(figure, self._output.options)
            figure.draw_without_rendering()
            figure.set_layout_engine("none")
        figure.canvas.draw()
        pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
        self._frames.append(Path(self._scratch.name, f"{len(self._frames)}.png"))
        Image.fromarray(pixels).convert("RGB").save(self._frames[-1], compress_level=1)

    def save(self) -> None:
        assert self._scratch is not None
        fps = self._fps or float(np.clip(len(self._frames) / _SECONDS_LONG, 4, 25))
        with self._scratch as folder:
            if self._suffix == ".gif":
                self._save_gif(self._output.add(".gif"), fps)
            else:
                _save_mp4(self._output.add(".mp4").absolute(), folder, fps)
        self._output.say(f"The film has {len(self._frames)} frames, {fps:.3g} a second.")

    def _save_gif(self, path: Path, fps: float) -> None:
        def reduced() -> Iterator[Image.Image]:
            for frame in self._frames:
                with Image.open(frame) as picture:
                    # Coverage keeps the rare colours, such as those of a colour bar.
                    yield picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)

        frames = reduced()
        next(frames).save(path, save_all=True, append_images=frames, duration=1000 / fps, loop=0)


def _save_mp4(path: Path, folder: str, fps: float) -> None:
    even_sides = "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"  # as H.264 needs
    words = ["ffmpeg", "-y", "-loglevel", "error", "-framerate", f"{fps:g}", "-i", "%d.png"]
    words += ["-vf", even_sides, "-pix_fmt", "yuv420p", f"file:{path}"]
    done = subprocess.run(
        words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        raise ParalesError(f"ffmpeg could not write {path}: {done.stderr.strip()[-300:]}")
