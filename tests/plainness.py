"""Two ways of compressing code that ruff has no rule for. `python -m tests.plainness PATH...` lists them."""

import ast
import sys
from pathlib import Path

_SEQUENCES = (ast.List, ast.Tuple, ast.JoinedStr, ast.ListComp)


def compressed_lines(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if _assigns_several_values(node):
            yield f"{path}:{node.lineno}: one line assigns several values"
        elif _multiplies_by_a_condition(node):
            yield f"{path}:{node.lineno}: a multiplication stands for an `if`"


def _assigns_several_values(node):
    """`a, b = x, y`. Unpacking one value, as in `a, b = pair`, is plain."""
    return isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)


def _multiplies_by_a_condition(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    if not (isinstance(node.left, _SEQUENCES) or isinstance(getattr(node.left, "value", None), str)):
        return False
    # A real repetition takes a number, a length or some arithmetic.
    is_length = isinstance(node.right, ast.Call) and getattr(node.right.func, "id", "") == "len"
    return not (is_length or isinstance(node.right, ast.Constant | ast.BinOp))


def sources(*places):
    for place in map(Path, places):
        for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            if "migrations" not in path.parts:
                yield path


if __name__ == "__main__":
    for source in sources(*sys.argv[1:]):
        for line in compressed_lines(source):
            print(line)
