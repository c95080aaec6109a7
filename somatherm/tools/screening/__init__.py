"""Will passive cooling do? A first answer from the power and the enclosing box alone."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
