"""Thermal design and safety of medical devices. Start with `run`, `budget`, `sweep`, `report`, `fit` or `compact`."""

import lazy_loader

# The public names are listed in __init__.pyi and load on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
