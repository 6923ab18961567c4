"""Nusselt numbers of the square cavity with a hot and a cold side, at Pr = 0.71."""

from pathlib import Path

from parales import Case
from validation.rows import ROUTES, Row, finished

# By the exponent of Ra. De Vahl Davis (1983) gives the first three, and puts the error of his
# 8.800 at 1 %; the last is the value that CaNS tests against.
NUSSELT = {3: 1.118, 4: 2.243, 5: 4.519, 6: 8.8252}
SCHEMES = {"matrix-free": {}, "petsc": {"time.scheme": "steady"}}


def check(folder: Path, quick: bool) -> list[Row]:
    rows = []
    for route in ROUTES:
        for exponent in (4,) if quick else NUSSELT:
            changes = {"parameters.Ra": 10**exponent} | ({"mesh.elements": 8} if quick else {})
            case = Case.load("heated-cavity", changes | SCHEMES[route])
            nusselt = finished(case, folder / f"{route}-1e{exponent}").summary["nusselt"]
            rows.append(Row(f"Nu at Ra = 1e{exponent}, {route}", nusselt, NUSSELT[exponent], 0.005))
    return rows
