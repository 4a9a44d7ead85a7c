"""Listing the public interface of whichever spixr is importable.

At a release, `python tests/surface.py > tests/promises/VERSION.json` records what it promises.
"""

import inspect
import json

import click
import xarray as xr

import spixr
import spixr.captive
from spixr._cli.main import cli

_FAMILIAR = (ValueError, UserWarning, xr.Dataset)


def surface():
    """Each public name, accessor method, command and flag, with the facts that callers rely on."""
    found = {}
    for module in (spixr, spixr.captive):
        for name in module.__all__:
            found |= _named(f"{module.__name__}.{name}", getattr(module, name))
    for kind in (xr.Dataset, xr.DataArray):
        found[f"{kind.__name__}.spi"] = {"members": sorted(dir(kind().spi))}
    context = click.Context(cli)
    commands = {
        f"spixr {name}": cli.get_command(context, name) for name in cli.list_commands(context)
    }
    for name, command in {"spixr": cli, **commands}.items():
        context = click.Context(command, **cli.context_settings)
        parameters = command.get_params(context)
        arguments = [p for p in parameters if isinstance(p, click.Argument)]
        flags = {f"{name} {flag}": p for p in parameters if p not in arguments for flag in p.opts}
        found[name] = {
            "arguments": [p.nargs for p in arguments],
            "required": [p.opts[-1] for p in parameters if p.required and p not in arguments],
        }
        found |= {flag: _flag(p) for flag, p in flags.items()}
        found |= {f"{name} argument {i}": _flag(p) for i, p in enumerate(arguments)}
    return found


def _named(name, thing):
    if not inspect.isclass(thing):
        return {name: _signature(thing) if callable(thing) else {}}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("spixr")]
    members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    facts = {
        "bases": [kind.__name__ for kind in _FAMILIAR if issubclass(thing, kind)],
        "members": sorted(
            key for key in members if not key.startswith("_") or key == "_repr_html_"
        ),
    }
    return {name: facts | (_signature(thing) if "__init__" in vars(thing) else {})}


def _signature(function):
    """Parameters as "name" or "name=default", by how they can be passed."""
    kinds = {"positional": [], "keywords": []}
    for p in inspect.signature(function).parameters.values():
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind)
        text = stars or (p.name if p.default is p.empty else f"{p.name}={p.default!r}")
        text += "/" if p.kind is p.POSITIONAL_ONLY else ""
        kinds["keywords" if p.kind >= p.KEYWORD_ONLY else "positional"].append(text)
    return kinds


def _flag(parameter):
    facts = parameter.to_info_dict()
    kept = {key: facts[key] for key in ("is_flag", "multiple") if facts.get(key)}
    if isinstance(default := facts["default"], str | int | float) and default is not False:
        kept["default"] = default
    kind = facts["type"]
    limits = {key: kind[key] for key in ("min", "max") if kind.get(key) is not None}
    choices = {"choices": list(kind["choices"])} if "choices" in kind else {}
    return kept | limits | choices | ({"is_required": True} if parameter.required else {})


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
