"""The table that each `kind` of geometry is read as."""

from .base import Geometry
from .blocks import BlocksGeometry
from .cad import CadGeometry
from .mesh import MeshGeometry
from .transducer import TransducerGeometry
from .vessels import CatheterGeometry, ChannelGeometry
from .wearable import WearableGeometry

KINDS: dict[str, type[Geometry]] = {
    "blocks": BlocksGeometry,
    "cad": CadGeometry,
    "catheter": CatheterGeometry,
    "channel": ChannelGeometry,
    "mesh": MeshGeometry,
    "transducer": TransducerGeometry,
    "wearable": WearableGeometry,
}
