"""The interface that can be read with no node running."""

import ast
import inspect
import math
from dataclasses import fields, is_dataclass
from importlib import import_module, metadata

from ccm._arguments import build_parser
from ccm._fleet.options import FleetOptions
from ccm_model.internal import model_schema
from support.released import ROOT


def survey():
    parts = (_python(), _commands(), _messages(), _launch_files(), _installation(), _model_keys())
    return {name: entry for part in parts for name, entry in part}


def executables():
    """{(package, executable): "module:function"}, as `ros2 run` finds them."""
    found = {}
    for path in sorted(ROOT.glob("ccm*/setup.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.keyword) and node.arg == "entry_points":
                for line in ast.literal_eval(node.value)["console_scripts"]:
                    name, target = line.split(" = ")
                    found[path.parent.name, name] = target
    return found


def signature(function):
    offers, needs = [], []
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        offers.append(f"{name}: {argument.kind.description}")
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            offers.append(f"{name} at {place}")
        if argument.default is not argument.empty:
            offers.append(f"{name} = {argument.default!r}")
        elif argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            needs.append(name)
    return {"offers": offers, "needs": needs}


def _class(name, kind):
    entry = signature(kind) if inspect.isfunction(kind.__init__) else {"offers": []}
    if issubclass(kind, Exception):
        entry["offers"] += [f"is a {base.__name__}" for base in kind.__mro__[1:]]
        entry["offers"].append(f"exit_status = {kind.exit_status}")
    entry["offers"] += [f".{spec.name}" for spec in (fields(kind) if is_dataclass(kind) else ())]
    yield name, entry
    for member, value in inspect.getmembers(kind):
        if member.startswith("_") or hasattr(Exception, member):
            continue
        if callable(value):
            yield f"{name}.{member}", signature(value)
        elif isinstance(value, property):
            entry["offers"].append(f".{member}")


def _python():
    for path in sorted(ROOT.glob("ccm*/ccm*/__init__.py")):
        package = import_module(path.parent.name)
        yield f"python {package.__name__}", {"offers": []}
        for name in getattr(package, "__all__", ()):
            label, value = f"python {package.__name__}.{name}", getattr(package, name)
            yield from (
                _class(label, value) if inspect.isclass(value) else [(label, signature(value))]
            )


def _command(parser):
    offers, needs = [], []
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        names = action.option_strings or [f"argument {positionals.index(action)}"]
        takes = {None: "one", "?": "at most one", 0: "no"}.get(action.nargs, action.nargs)
        offers += [
            f"{name} takes {takes} {getattr(action.type, '__name__', 'word')}" for name in names
        ]
        offers += [f"{names[0]} may be {choice}" for choice in action.choices or ()]
        offers += [f"{names[0]} = {action.default!r}"] * bool(action.nargs != 0 and action.default)
        needs += names[:1] * action.required
    return {"offers": offers, "needs": needs}


def _commands():
    parser = build_parser()
    yield "command ccm", _command(parser)
    for name, command in parser._subparsers._group_actions[0].choices.items():
        yield f"command ccm {name}", _command(command)


def _messages():
    parts = {"msg": [""], "srv": ["Request", "Response"], "action": ["Goal", "Result", "Feedback"]}
    for folder, names in parts.items():
        for path in sorted((ROOT / "ccm_msgs" / folder).iterdir()):
            whole = getattr(import_module(f"ccm_msgs.{folder}"), path.stem)
            for part in names:
                kind = getattr(whole, part) if part else whole
                members = enumerate(kind.get_fields_and_field_types().items())
                offers = [f"{name}: {type_name} at {place}" for place, (name, type_name) in members]
                offers += [
                    f"{name} = {value}"
                    for name, value in inspect.getmembers(kind)
                    if name.isupper() and isinstance(value, int | float | str)
                ]
                yield f"message ccm_msgs/{folder}/{path.stem} {part}".strip(), {"offers": offers}


def _launch_file(path):
    """Read from its source, as launch may be absent. test_launch.py asks launch itself."""
    nodes, offers, needs, ranges = list(ast.walk(ast.parse(path.read_text()))), [], [], {}
    for node in nodes:
        called = getattr(getattr(node, "func", None), "id", None)
        if called == "fleet_description":
            fixed = {keyword.arg for keyword in node.keywords}
            for spec in (spec for spec in fields(FleetOptions) if spec.name not in fixed):
                offers.append(f"{spec.name} = {str(spec.default).lower()}")
                offers += [f"{spec.name} may be {choice}" for choice in spec.metadata["choices"]]
                if isinstance(spec.default, float):
                    ranges[spec.name] = spec.metadata["bounds"] or (-math.inf, math.inf)
        elif called == "DeclareLaunchArgument" and isinstance(node.args[0], ast.Constant):
            offers.append(node.args[0].value)
            needs += [node.args[0].value] * all(k.arg != "default_value" for k in node.keywords)
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", None) == "_OPTIONAL":
            offers += [f"{name} = " for name in ast.literal_eval(node.value)]
    return {"offers": offers, "needs": needs, "ranges": ranges}


def _launch_files():
    for path in sorted(ROOT.glob("ccm*/launch/*.launch.py")):
        yield f"launch {path.parents[1].name} {path.name}", _launch_file(path)


def _installation():
    yield "executables", {"offers": [" ".join(names) for names in executables()]}
    yield "examples", {"offers": sorted(path.name for path in (ROOT / "examples").glob("*.yaml"))}
    yield "pip extras", {"offers": metadata.metadata("ccm-ros").get_all("Provides-Extra")}


def _model_keys(schema=None, place="model"):
    schema = schema or model_schema()
    inner = list(schema.get("properties", {}).items())
    if offers := [key for key, _ in inner] + schema.get("enum", []):
        yield place, {"offers": offers, "needs": schema.get("required", [])}
    if isinstance(schema.get("additionalProperties"), dict):
        inner.append(("*", schema["additionalProperties"]))
    for key, child in inner:
        for choice in child.get("anyOf", [child]):
            yield from _model_keys(choice, f"{place}.{key}")
