import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parales import InputError
from parales.readers.tables import parse_table, read_table

VALUES = [[0.5, 0.0125], [1.0, -2.5], [20.0, 1e-120]]
WRITTEN = {
    "blanks": "0.5 0.0125\n1 -2.5\n20 1e-120\n",
    "commas": "t,E\n0.5,0.0125\n1, -2.5\n20,1e-120,\n",
    "decimal commas": "t;E\n0,5;0,0125\n1;-2,5\n20;1E-120\n",
    "tabs and decimal commas": "0,5\t0,0125\n1\t-2,5\n20\t1e-120",
    "quoted": '"t","E"\n"0,5","0,0125"\n"1","-2,5"\n"20","1e-120"\n',
    "titles": "Run 7, 2024-01-02\n\n# t E\n0.5 .0125 # first\n\n! more\n1 -2.5\n20 1e-120\nEnd\n",
    "empty cells": ";;\n;t;E\n;0.5;0.0125\n;;\n;1;-2.5\n;20;1e-120\n",
    "fortran": " 0.5D+00  0.125d-01\n 0.1D+01 -0.25D+01\n 0.2D+02  0.1-119\n",
    "remarks": "t,E,note\n0.5,0.0125,first\n1,-2.5,\n20,1e-120,checked\n",
    "full-width": "０．５ 0.0125\n1 -2.5\n20 1e-120\n",
    "a title with a number": "Re 1600\n0.5 0.0125\n1 -2.5\n20 1e-120\n",
    "unsorted": "20 1e-120\n0.5 0.0125\n1 \N{MINUS SIGN}2.5\n",
}


@pytest.mark.parametrize("way", WRITTEN)
def test_the_numbers_are_the_same(way):
    assert parse_table(WRITTEN[way], "table").values.tolist() == VALUES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheet_export_keeps_its_names(encoding, tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes("time;énergie\r\n1;0,5\r\n2;0,25\r\n".encode(encoding))
    table = read_table(path)
    assert (table.names, table.values.tolist()) == (("time", "énergie"), [[1, 0.5], [2, 0.25]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n2 nan\n3 4\n", "line 2.*not a plain, finite number"),
        ("1 2\n2 ******\n3 4\n", "line 2"),
        ("1;2\n2;#DIV/0!\n3;4\n", "line 2"),
        ("t;E\n#N/A;2\n3;4\n", "line 2"),
        ("t,E\nabout 1,2\n3,4\n", "line 2"),
        ("1 2\n3 4\nabout 5 6\n", "line 3"),
        ("1 2 3\n2 3\n3 4 5\n", "line 2.*2 columns where the table has 3"),
        ("1,2,3\n2,,4\n", "line 2"),
        ("1 2\n2 3\n3", "line 3.*not a whole row"),
        ("1 2\nsecond block\n3 4\n", "line 2.*not a row of numbers"),
        ("1;1,234\n2;2,345\n", "line 1.*ambiguous"),
        ("1;1,25\n2;2.5\n", "line 1.*decimal points too"),
        ("just words\n", "no rows of numbers"),
        (",1\n2,3\n4,5", "line 1"),
        ("t;e\n2;3\n4;5\n;6", "line 4"),
    ],
)
def test_damage_and_ambiguity_are_refused_by_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(text, "table")


NUMBERS = st.floats(-1e300, 1e300)
STYLES = [(" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ",")]


@settings(max_examples=120)
@given(
    st.integers(2, 4).flatmap(
        lambda n: st.lists(st.tuples(*[NUMBERS] * n), min_size=1, max_size=4)
    ),
    st.sampled_from(STYLES),
    st.sampled_from("eED"),
    st.sampled_from(["", "A title\n", "# comment 1 2\n\n"]),
)
def test_any_table_reads_back_exactly(rows, style, exponent, heading):
    separator, mark = style
    cells = [[f"{x:.16e}".replace("e", exponent).replace(".", mark) for x in row] for row in rows]
    table = parse_table(heading + "\n".join(map(separator.join, cells)), "table")
    np.testing.assert_array_equal(table.values, sorted(rows, key=lambda row: row[0]))


@settings(max_examples=300)
@given(st.text("0123.,;|-+eD \t\n\n#\"'x", max_size=30))
def test_any_text_is_a_sorted_finite_table_or_is_refused(text):
    try:
        values = parse_table(text, "table").values
    except InputError as error:
        assert str(error).startswith("table")
    else:
        assert values.shape[1] >= 2
        assert np.isfinite(values).all()
        assert (np.diff(values[:, 0]) >= 0).all()


def test_an_empty_column_leaves_the_others_their_names():
    assert parse_table("t,E,eps\n0,,1\n1,,2\n", "a").names == ("t", "eps")


def test_points_that_may_mark_thousands_are_refused():
    with pytest.raises(InputError, match="may be a fraction or thousands"):
        parse_table("0;1.000\n1;2.500\n", "a")
