"""How results show themselves in a notebook."""

from collections.abc import Mapping
from html import escape

from parales.case import Case


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """Names beside their values, with all text escaped. Empty values are left out."""
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(_text(value))}</td></tr>'
        for name, value in rows.items()
        if _text(value)
    )
    return f"<table><caption><b>{escape(title)}</b></caption>{cells}</table>"


def about_case(case: Case) -> dict[str, object]:
    return {
        "box": " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in case.box),
        "mesh": f"{' × '.join(map(str, case.elements))} elements of degree {case.degree}",
        "viscosity": case.viscosity,
    }


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        words = [_text(part) for part in value]
        many_numbers = len(words) > 12 and isinstance(value[0], float)
        return ", ".join([*words[:6], "...", *words[-3:]] if many_numbers else words)
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
