"""`parales cases`."""

from typing import Annotated

import typer

from parales.case.source import BUILT_IN, built_in_names
from parales.errors import InputError
from parales.readers.text import nearest, quoted

app = typer.Typer(add_completion=False)


@app.command()
def cases(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The case to print.")] = None,
) -> None:
    """List the built-in cases, or print one as a commented file to edit."""
    texts = {key: (BUILT_IN / f"{key}.toml").read_text("utf8") for key in built_in_names()}
    if name is None:
        width = max(map(len, texts))
        for key, text in texts.items():
            print(f"{key:{width}}  {text.splitlines()[0].lstrip('# ')}")
        print("\nRun one with `parales run NAME`, or copy it: `parales cases NAME > mine.toml`.")
    elif (key := name.casefold().replace("_", "-")) in texts:
        print(texts[key], end="")
    else:
        match = nearest(key, list(texts))
        advice = f"Did you mean {match}?" if match else f"There are {', '.join(texts)}."
        raise InputError(f"There is no built-in case {quoted(name)}. {advice}")
