"""Every subgrid model on the Taylor-Green vortex, decaying turbulence and the channel.

Only the preset's own model has targets. The others are run with the rest of the preset unchanged.
"""

from pathlib import Path

import numpy as np

from benchmarks.harness import say
from parales import Case, post
from parales.terms.subgrid import MODELS
from validation import channel, isotropic_decay
from validation.rows import SINGLE, Row, finished, labelled

#: The dissipation errors of the short version, as this code gives them.
ON_12_ELEMENTS = {
    "none": 0.513,
    "jump": 0.807,
    "smagorinsky": 0.879,
    "vreman": 0.843,
    "wale": 0.851,
}


def vortex_error(folder: Path, model: str, elements: int) -> float:
    changes = {"method.preset": "les", "method.subgrid": model, "mesh.elements": elements}
    run = finished(Case.load("taylor-green", SINGLE | changes | {"output": None}), folder / model)
    return post.dissipation(run, label=model).values[model]["error"]


def check(folder: Path, quick: bool) -> list[Row]:
    errors = {m: vortex_error(folder / "vortex", m, 12 if quick else 48) for m in MODELS}
    if quick:
        return [Row(f"{m}: dissipation error", errors[m], ON_12_ELEMENTS[m], 0.005) for m in MODELS]
    for model in MODELS:
        changes = {"method.subgrid": model}
        spectra = isotropic_decay.spectra(folder / "decay" / model, changes)
        bands = np.concatenate(list(isotropic_decay.band_ratios(spectra).values()))
        say(f"  {model}: vortex {errors[model]:.4f}; decay {bands.min():.2f} to {bands.max():.2f}")
        run = finished(Case.load("channel", SINGLE | changes), folder / "channel" / model)
        for row in labelled(model, channel.compared(run)):
            say(f"  {row}")
    best_classical = min(errors[model] for model in MODELS if model not in ("none", "jump"))
    return [
        Row("the vortex's dissipation error", errors["jump"], 0.06, "at most"),
        Row(
            "the same, against the best classical model", errors["jump"], best_classical, "at most"
        ),
    ]
