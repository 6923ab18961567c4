"""A self-contained HTML page of sections. The template escapes all text."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from parales.post._figure import DOTS_PER_INCH, uncover_curves


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Listing:
    """Text in a fixed font, folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True)
class PageTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Finding:
    """A statement, a word for how it fared, and the evidence. `good` is None if it is unknown."""

    statement: str
    word: str
    good: bool | None
    evidence: str


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes

    @classmethod
    def of(cls, caption: str, figure: Figure) -> "Picture":
        uncover_curves(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
        return cls(caption, buffer.getvalue())

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


Item = Text | Listing | PageTable | Finding | Picture


@dataclass
class PageSection:
    title: str
    items: list[Item] = field(default_factory=list)


def write_page(path: Path, title: str, subtitle: str, sections: Sequence[PageSection]) -> None:
    import jinja2

    template = Path(__file__).with_name("page.html").read_text(encoding="utf8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(template, {"kind": lambda item: type(item).__name__})
    text = page.render(title=title, subtitle=subtitle, sections=sections)
    path.write_text(text, encoding="utf8", errors="replace")
