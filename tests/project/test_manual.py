"""The manual tells the truth: its examples run, its links lead somewhere, and it has every key."""

import re
import tomllib
from pathlib import Path

import pytest

from parales import Case, InputError, limits
from parales.case.schema import all_keys
from parales.case.source import built_in_names
from parales.formula.tree import FUNCTIONS
from parales.readers import tables
from tests.project import interface, manual

CASES = (manual.ROOT / "docs" / "cases.md").read_text("utf8")
each_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.stem)


@pytest.mark.docs
@each_page
def test_the_examples_run(page, mpi, python, tmp_path):
    _, variables = mpi.command(2)
    python(Path(manual.__file__), page, cwd=tmp_path, env=variables, timeout=600)


def _refusal(sections):
    """A whole case must load. A part of one must fit into some built-in case."""
    overrides = {f"{name}.{key}": v for name, table in sections.items() for key, v in table.items()}
    whole = {"mesh", "fluid", "boundary", "time"} <= sections.keys()
    refusals = []
    for base in [{}] if whole else ["taylor-green", *built_in_names()]:
        try:
            Case.load(base, overrides)
        except InputError as error:
            refusals.append(str(error))
        else:
            return None
    return refusals[0]


@each_page
def test_the_case_files_load(page):
    blocks = [block for block in manual.blocks(page) if block.language == "toml"]
    refusals = {block.place: _refusal(tomllib.loads(block.text)) for block in blocks}
    assert not any(refusals.values()), refusals


def test_the_examples_show_the_built_in_cases_as_they_are():
    blocks = [b for page in manual.PAGES for b in manual.blocks(page) if "repeats" in b.notes]
    assert blocks
    for block in blocks:
        built_in = Case.load(block.notes["repeats"])
        assert Case.from_toml(block.text).to_toml() == built_in.to_toml(), block.place


@each_page
def test_commands_too_slow_to_run_have_real_flags(page):
    known = set(interface.commands())
    text = "".join(block.text for block in manual.blocks(page) if block.language == "sh")
    text = re.sub(r"#.*|\\\n", " ", text)
    lines = re.findall(r"\bparales (post \w+|\w+)([^\n|&]*)", text)
    for command, rest in lines:
        flags = re.findall(r" (--[\w-]+)", rest.partition(" -- ")[0])
        used = {f"parales {command}", *(f"parales {command} {flag}" for flag in flags)}
        assert used - {f"parales {command} --help"} <= known


def _anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf8"))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in _anchors(target)


def _documented_defaults():
    """From the tables of keys, which stand on the page of their topic."""
    text = "".join(page.read_text("utf8") for page in manual.PAGES)
    tables = "".join(re.findall(r"(?m)^\| Key \| Default \|.*\n(?:\|.*\n)+", text))
    rows = re.findall(r"(?m)^\| `([a-z]+\.[\w.]+)` \| (.*?) \|", tables)
    return dict(rows)


def test_every_key_is_documented_and_no_other():
    assert sorted(_documented_defaults()) == sorted(all_keys())


def test_the_documented_defaults_are_the_real_ones():
    least = {
        "mesh": {"box": [[0, 1], [0, 1]], "elements": 4},
        "fluid": {"viscosity": 1, "forcing": {"power": 1}},
        "boundary": {"x": "periodic", "y": "periodic"},
        "initial": {"random": {"spectrum": "k"}},
        "scalars": {"NAME": {"diffusivity": 1}},
        "time": {"end": 1},
        "statistics": {},
    }
    written = tomllib.loads(Case.load(least).to_toml())
    stated = {k: v[1:-1] for k, v in _documented_defaults().items() if re.fullmatch("`[^`]*`", v)}
    assert len(stated) > 20
    for key, default in stated.items():
        value = written
        for part in key.split("."):
            value = value[part]
        assert tomllib.loads(f"default = {default}")["default"] == value, key


def test_every_function_and_built_in_case_is_documented():
    assert {*FUNCTIONS, *built_in_names()} <= set(re.findall(r"`([\w-]+)[`(]", CASES))


def test_the_documented_limits_are_the_real_ones():
    section = CASES.partition("## Limits")[2]
    stated = [int(n.replace(",", "")) for n in re.findall(r"(?m)^\|.*\| ([\d,]+)", section)]
    assert stated == [
        limits.FILE_BYTES >> 20,
        tables.FILE_BYTES >> 20,
        limits.FORMULA_LENGTH,
        limits.FORMULA_NESTING,
        limits.DERIVATIVE_TERMS,
        limits.DERIVATIVE_DEPTH,
        limits.DEGREE,
        limits.ELEMENTS_PER_AXIS,
        limits.PROBES,
        limits.SNAPSHOTS,
        limits.SCALARS,
        limits.PARAMETERS,
    ]
