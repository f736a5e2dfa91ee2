"""The public Python names: those with no leading underscore, outside `views` and migrations.

`python -m tests.release.names` prints what this checkout has broken.
"""

import ast
import enum
import inspect
import json
from importlib import import_module
from pathlib import Path

PACKAGES = ("closeout", "defaults", "auctions", "risk", "contracts", "settlement", "members", "common")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def public_names(root):
    """By `module:name` or `module:Class.name`: its parameters if it can be called, and otherwise None."""
    names = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        if {"views", "migrations", "__main__"} & set(parts):
            continue
        module = ".".join(parts).removesuffix(".__init__")
        body = ast.parse(path.read_text()).body
        names[f"{module}:"] = None
        for name in _defined(body, exports=path.name == "__init__.py"):
            names[f"{module}:{name}"] = _parameters(_find(module, name))
    return names


def _defined(body, exports=False):
    for node in body:
        found = []
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            found = [n.id for n in ast.walk(node) if isinstance(n, ast.Name) and _is_target(n, node)]
        elif exports and isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in PACKAGES:
            found = [alias.asname or alias.name for alias in node.names]
        for name in found:
            # Django moves a model's `Meta` into `_meta`.
            if name.startswith("_") or name == "Meta":
                continue
            yield name
            if isinstance(node, ast.ClassDef):
                members = {*_defined(node.body), *_set_on_self(node)}
                yield from (f"{name}.{member}" for member in sorted(members))


def _is_target(name, assignment):
    targets = assignment.targets if isinstance(assignment, ast.Assign) else [assignment.target]
    return isinstance(name.ctx, ast.Store) and any(name in ast.walk(target) for target in targets)


def _set_on_self(tree):
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
        and not node.attr.startswith("_")
    }


def _find(module, dotted):
    """Raises if the name is gone. An attribute that only instances have is found as None."""
    if module == "closeout.wsgi":
        # Importing it would start the web server's watcher.
        source = Path(import_module("closeout").__file__).with_name("wsgi.py").read_text()
        if dotted and dotted not in _defined(ast.parse(source).body):
            raise AttributeError(dotted)
        return None
    found = import_module(module)
    for name in filter(None, dotted.split(".")):
        if not hasattr(found, name) and inspect.isclass(found) and _instances_have(found, name):
            return None
        found = getattr(found, name)
    return found


def _instances_have(cls, name):
    if name in getattr(cls, "_declared_fields", {}) or name in getattr(cls, "declared_fields", {}):
        return True
    for base in cls.__mro__:
        if name in inspect.get_annotations(base):
            return True
        if base.__module__.split(".")[0] in PACKAGES:
            module = ast.parse(inspect.getsource(inspect.getmodule(base)))
            own = [node for node in ast.walk(module) if isinstance(node, ast.ClassDef) and node.name == base.__name__]
            if any(name in _set_on_self(node) for node in own):
                return True
    return False


def _parameters(thing):
    """Each as its name, kind and whether it is required."""
    if not str(getattr(thing, "__module__", "")).startswith(PACKAGES) or isinstance(thing, enum.EnumMeta):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, each.default is each.empty and not each.kind.name.startswith("VAR_")]
        for each in parameters
    ]


def broken_names(released):
    for place, was in released.items():
        try:
            now = _parameters(_find(*place.split(":")))
        except (ImportError, AttributeError):
            yield f"{place} is gone."
            continue
        if was is not None:
            yield from (f"{place} {fault}." for fault in _broken_call(was, now))


def _broken_call(was, now):
    if now is None:
        yield "can no longer be called"
        return
    kinds = {kind for _, kind, _ in now}
    in_order = [name for name, kind, _ in now if kind in POSITIONAL]
    by_name = {name for name, kind, _ in now if kind in BY_NAME}
    for place, (name, kind, _) in enumerate(was):
        if kind.startswith("VAR_") and kind not in kinds:
            yield f"no longer takes *{name}"
        elif kind in BY_NAME and name not in by_name:
            yield f"has lost the argument {name}"
        elif kind in POSITIONAL and in_order[place : place + 1] != [name]:
            yield f"has moved the argument {name}"
    required_before = {name for name, _, required in was if required}
    for name, _, required in now:
        if required and name not in required_before:
            yield f"now requires {name}"


if __name__ == "__main__":
    import os

    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
    django.setup()
    for stored in sorted(Path(__file__).parent.glob("releases/*/names.json")):
        for fault in broken_names(json.loads(stored.read_text())):
            print(fault)
