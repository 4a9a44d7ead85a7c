"""The flags that every command shares with the readers."""

import functools
from collections.abc import Callable
from typing import Any

import click


def _entries(texts: tuple[str, ...]) -> list[str]:
    """Split at commas, except in a lone NAME=VALUE, whose name may hold one."""
    return [
        entry.strip()
        for text in texts
        for entry in ([text] if text.count("=") == 1 else text.split(","))
    ]


def _pairs(entries: list[str]) -> dict[str, str]:
    if not all("=" in entry for entry in entries):
        raise click.BadParameter("give NAME=VALUE for every entry, or for none")
    return {name.strip(): value.strip() for name, _, value in (e.rpartition("=") for e in entries)}


def _columns(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> object:
    entries = _entries(texts)
    return _pairs(entries) if any("=" in entry for entry in entries) else entries


def _scale(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> object:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return float(texts[0])
        return {name: float(value) for name, value in _pairs(_entries(texts)).items()}
    except ValueError:
        raise click.BadParameter("give a number such as 1000, or population=1000") from None


_FLAGS: dict[str, dict[str, Any]] = {
    "scale": {
        "multiple": True,
        "callback": _scale,
        "metavar": "FACTOR",
        "help": "Worth of one unit: 1000 for thousands, 0.001 for rates per 1,000, "
        "or by quantity, as population=1000.",
    },
    "columns": {
        "multiple": True,
        "callback": _columns,
        "metavar": "MEANINGS",
        "help": "What columns mean: Alder=age,value=mx by name, or age,population,skip in order.",
    },
    "sex": {
        "multiple": True,
        "metavar": "SEX",
        "help": "Keep this sex, or label data that has none. Repeatable.",
    },
    "region": {
        "multiple": True,
        "metavar": "REGION",
        "help": "Keep this region (name, code or ISO code), or label data that has none. "
        "Repeatable.",
    },
    "variant": {"metavar": "NAME", "help": "Projection variant.  [default: medium]"},
    "sheet": {"multiple": True, "metavar": "NAME", "help": "Worksheet or R object. Repeatable."},
    "reference_date": {
        "type": click.Choice(["mid-year", "start-of-year", "end-of-year"]),
        "help": "When the population was counted, if the file does not say.",
    },
    "decimal": {
        "type": click.Choice([".", ","]),
        "help": "Decimal mark, if the numbers do not settle it.",
    },
    "encoding": {"metavar": "NAME", "help": "Text encoding, if not Unicode or Windows-1252."},
}


def reader_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the readers' flags. The command gets those that were given as the dict `reading`."""

    @functools.wraps(command)
    def gathering(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in _FLAGS}
        reading = {name: value for name, value in given.items() if value or value == 0}
        return command(*args, reading=reading, **kwargs)

    for name, settings in reversed(_FLAGS.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(gathering)
    return gathering
