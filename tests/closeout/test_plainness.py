from tests.plainness import compressed_lines, sources
from tests.release.names import PACKAGES
from tests.support import ROOT


def test_no_line_assigns_several_values_or_multiplies_by_a_condition():
    folders = [ROOT / name for name in (*PACKAGES, "benchmarks", "tests")]
    assert [line for path in sources(*folders) for line in compressed_lines(path)] == []


def test_both_ways_of_compressing_are_noticed_and_their_plain_neighbours_are_not(tmp_path):
    path = tmp_path / "sample.py"
    path.write_text("a, b = 1, 2\na, b = pair\nparts = [text] * bool(cash)\nzeros = [0] * len(rows)\n")
    assert [line.removeprefix(f"{path}:") for line in compressed_lines(path)] == [
        "1: one line assigns several values",
        "3: a multiplication stands for an `if`",
    ]
