"""Life tables and the stationary population identity, on xarray.

The names in `__all__` are the public interface. Each is imported when first used, which keeps
`import spixr` and `spixr --help` quick.
"""

import importlib
from typing import Any

from spixr._errors import SpixrError, SpixrWarning
from spixr._present.accessor import register_with_xarray as _register_with_xarray
from spixr._version import __version__

_HOMES = {
    "_analysis.aggregate": ["aggregate"],
    "_analysis.causes": ["cause_deleted", "multiple_decrement", "partition_by_cause"],
    "_analysis.distance": ["distance"],
    "_analysis.fit": ["stationarity_test"],
    "_analysis.htest": ["HTest"],
    "_analysis.life_left": ["life_left"],
    "_analysis.life_table": ["life_expectancy", "life_table"],
    "_analysis.oscillation": ["oscillation", "spells"],
    "_analysis.partition": ["partition", "stationary_fraction"],
    "_analysis.projection": ["momentum", "project"],
    "_analysis.regroup": ["graduate", "regroup"],
    "_analysis.simulate": ["simulate_world"],
    "_analysis.stable": ["lotka", "stable_population"],
    "_io.bundled": ["data"],
    "_io.read": ["read_fertility", "read_groups", "read_mortality", "read_population"],
    "_io.results": ["read_result"],
    "_io.write": ["write"],
    "_present.printout": ["Summary"],
    "_present.report": ["report"],
    "_present.verbs": ["confint", "plot", "summary", "tidy"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = ["SpixrError", "SpixrWarning", "__version__", "captive", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name == "captive":
        return importlib.import_module("spixr.captive")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'spixr' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"spixr.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)


_register_with_xarray()
