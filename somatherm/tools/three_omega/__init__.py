"""The 3ω method: a sample's thermal properties from the temperature swing of a strip heater on it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
