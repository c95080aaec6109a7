"""Gmsh builders and importers. Each returns a `TaggedMesh` with named regions and surfaces."""

import lazy_loader

# All that the application uses is listed in __init__.pyi, and loads on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# Of those, these are promised to users.
__all__ = [
    "Casing",
    "Catheter",
    "Channel",
    "Component",
    "GeometryError",
    "Layer",
    "LayeredBody",
    "Module",
    "TaggedMesh",
    "Transducer",
    "Wearable",
]
