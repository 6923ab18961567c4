"""Render surfaces to PNG files. Run as a script, because VTK may abort where it cannot render."""

import json
import sys
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv

_CLOSE_UP = 0.7  # of the domain's diagonal: bodies and vortices within less are drawn without it


def _close_up(bodies: Any, paths: list[str]) -> Any:
    """The box round the bodies and the surfaces of all frames; None without bodies."""
    if not bodies.n_points:
        return None
    parts = [bodies.outline(), *(s.outline() for s in map(pv.read, paths) if s.n_points)]
    return pv.merge(parts).outline()


def render(job: dict[str, Any]) -> None:
    outline = pv.merge([pv.lines_from_points(np.array(edge)) for edge in job["edges"]])
    plotter: Any = pv.Plotter(off_screen=True, window_size=job["pixels"])
    plotter.set_background("white")
    bodies = pv.read(job["bodies"]) if job["bodies"] else pv.PolyData()
    near = _close_up(bodies, [surface for surface, _ in job["frames"] if surface])
    if near is not None and near.length < _CLOSE_UP * outline.length:
        outline = near
    else:
        plotter.add_mesh(outline, color="dimgray", line_width=2)
    plotter.add_axes(color="black", viewport=(0, 0, 0.17, 0.17))
    # The outline alone sets the camera, so that all frames share it.
    plotter.view_vector(job["view"], viewup=job["up"], bounds=outline.bounds)
    sides = np.ptp(outline.points, axis=0)
    plotter.camera.zoom(1.04 if sides.max() < 1.3 * sides.min() else 0.9)  # a long box would be cut
    if bodies.n_points:
        # Only the wetted side is drawn, so that one can see into a pipe.
        look = {"color": "silver", "smooth_shading": True, "ambient": 0.3, "culling": "front"}
        plotter.add_mesh(bodies, reset_camera=False, **look)
    for surface_path, picture_path in job["frames"]:
        surface = pv.read(surface_path) if surface_path else pv.PolyData()
        plotter.remove_actor("surface", reset_camera=False)
        if surface.n_points:
            plotter.add_mesh(
                surface,
                name="surface",
                scalars="vorticity",
                cmap=matplotlib.colormaps[job["colours"]],
                clim=job["range"],
                show_scalar_bar=False,
                smooth_shading=True,
                ambient=0.2,
                specular=0.25,
                specular_power=20,
                reset_camera=False,
            )
        plotter.render()
        plotter.screenshot(picture_path)
    plotter.close()


if __name__ == "__main__":
    render(json.load(sys.stdin))
