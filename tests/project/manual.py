"""The code blocks of the README and docs/, and a runner for one page: python manual.py PAGE

`bash` and `python` blocks are run in order, in the working folder. `toml` blocks must load. `sh`
blocks are too slow or need a cluster, and `text` is output. Comments above a block direct it:

    <!-- set: mesh.elements=8 time.end=0.1 -->   shrinks every case that the block runs
    <!-- file: mine.toml -->                     saves the block under that name, and runs nothing
    <!-- repeats: channel -->                    a toml block must equal that built-in case
    <!-- status: 75 -->                          the exit status that a bash block must give
    <!-- needs: petsc -->                        or mpi; without it the block is passed over
"""

import os
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
_BLOCK = re.compile(r"(?ms)((?:^ *<!-- \w+: [^\n]*-->\s*?\n)*)^( *)```(\w*)\n(.*?)^\2```$")

# Stands in for the command, to put the settings after the block's own and before any "--".
_WRAPPER = """#!/usr/bin/env bash
words=()
while [ $# -gt 0 ] && [ "$1" != -- ]; do words+=("$1"); shift; done
[ "${{words[0]:-}}" != run ] || words+=({settings})
exec {python} -m parales "${{words[@]}}" "$@"
"""


class Block(NamedTuple):
    place: str
    language: str
    text: str
    notes: dict[str, str]


def blocks(page):
    text = page.read_text("utf8")
    for found in _BLOCK.finditer(text):
        comments, indent, language, body = found.groups()
        line = text.count("\n", 0, found.start(4))
        notes = dict(re.findall(r"<!-- (\w+): (.*?) *-->", comments))
        yield Block(f"{page.name}:{line}", language, re.sub(f"(?m)^{indent}", "", body), notes)


def _is_here(need):
    from parales.parallel import launcher

    return {"petsc": find_spec("petsc4py"), "mpi": next(launcher.launchers(), None)}[need]


def _run_bash(block, settings, variables):
    wrapper = Path(".bin/parales").absolute()
    wrapper.parent.mkdir(exist_ok=True)
    words = shlex.join(f"--set={setting}" for setting in settings)
    wrapper.write_text(_WRAPPER.format(settings=words, python=shlex.quote(sys.executable)))
    wrapper.chmod(0o755)
    path = os.pathsep.join(
        [str(wrapper.parent), os.path.dirname(sys.executable), variables["PATH"]]
    )
    status = subprocess.call(["bash", "-ec", block.text], env=variables | {"PATH": path})
    if status != int(block.notes.get("status", 0)):
        sys.exit(f"{block.place} gave exit status {status}")


def _run_python(block, settings, names):
    from parales.case import Case
    from parales.case.source import parse_override

    def load_shrunk(case, overrides=None):
        return load(case, {**(overrides or {}), **dict(map(parse_override, settings))})

    load = Case.load
    with patch.object(Case, "load", staticmethod(load_shrunk)):
        exec(compile(block.text, block.place, "exec"), names)


def run_page(page):
    for folder in ("benchmarks", "jobs", "postprocess"):
        Path(folder).symlink_to(ROOT / folder)
    variables = dict(os.environ)  # now, since a block that starts MPI adds its own
    names = {"__name__": "__main__"}
    for block in blocks(page):
        settings = shlex.split(block.notes.get("set", ""))
        needs = block.notes.get("needs", "").replace(",", " ").split()
        print(f"== {block.place}", flush=True)
        if "file" in block.notes:
            Path(block.notes["file"]).write_text(block.text, "utf8")
        elif not all(map(_is_here, needs)) and not os.environ.get("CI"):
            print("passed over")
        elif block.language == "bash":
            _run_bash(block, settings, variables)
        elif block.language == "python":
            _run_python(block, settings, names)


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
