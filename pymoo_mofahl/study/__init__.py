"""Compare algorithms on problems over many seeds, and report as the paper does.

The names load on first use, so that a worker needs neither pandas nor Matplotlib.
"""

from importlib.util import find_spec

import lazy_loader

if find_spec("pandas") is None:
    raise ModuleNotFoundError(
        "studies need pandas, from the 'study' extra: pip install \".[study]\""
    )

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
