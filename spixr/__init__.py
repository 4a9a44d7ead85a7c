"""Life tables and the stationary population identity, on xarray.

The public names are those in `__init__.pyi`. Each is imported when first used, which keeps
`import spixr` and `spixr --help` quick.
"""

import lazy_loader as _lazy_loader

from spixr._present.accessor import register_with_xarray as _register_with_xarray

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
_register_with_xarray()
