"""A hint is shown only once it has been tried, and its table has passed the checks."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import islice
from typing import Any

from spixr._errors import SpixrError
from spixr._io.read.problems import ANY_QUANTITY, Doubt, option, remedies_of

# Each try reads everything again.
MOST_BYTES = 32 * 2**20
_MOST_TRIES = 8
_USUAL = {"population": ["population"], "mortality": ["mx", "deaths"], "fertility": ["asfr"]}


def with_hint(
    error: SpixrError,
    given: Mapping[str, Any],
    families: Collection[str],
    attempt: Callable[[dict[str, Any]], list[str]],
) -> SpixrError:
    """`attempt` reads with other options than those `given`, and returns the notes."""
    for remedy in islice(_spelt_out(remedies_of(error), families), _MOST_TRIES):
        try:
            notes = attempt({**given, **{n: _merged(given.get(n), x) for n, x in remedy.items()}})
        except SpixrError:
            continue
        if not any(isinstance(note, Doubt) for note in notes):
            hint = " and ".join(option(name, value) for name, value in remedy.items())
            return type(error)(f"{error}. It can be read with {hint}, if that is what it means")
    return error


def _spelt_out(
    remedies: tuple[dict[str, Any], ...], families: Collection[str]
) -> Iterator[dict[str, Any]]:
    quantities = [q for family in _USUAL if family in families for q in _USUAL[family]]
    for remedy in remedies:
        columns = remedy.get("columns", ())
        if ANY_QUANTITY not in (columns.values() if isinstance(columns, dict) else columns):
            yield remedy
            continue
        for quantity in quantities or families:
            swap = {ANY_QUANTITY: quantity}
            if isinstance(columns, dict):
                yield {"columns": {name: swap.get(x, x) for name, x in columns.items()}}
            else:
                yield {"columns": [swap.get(x, x) for x in columns]}


def _merged(old: Any, new: Any) -> Any:
    return {**old, **new} if isinstance(old, Mapping) and isinstance(new, dict) else new
