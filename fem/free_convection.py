"""Free convection from a body of any shape, by the direction and size of its faces."""

import functools
from dataclasses import dataclass
from typing import Any

import ht
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..convection_laws import GRAVITY, Air
from .arrays import Floats

# Conduction alone gives Nu of about 3.4 on the root of the area for any compact body: Yovanovich (1987), "On the
# effect of shape, aspect ratio and orientation upon natural convection from isothermal bodies of complex shape".
_WHOLE_BODY = 3.4
# The same for a disc in an insulated wall, which is exact.
_FACE_IN_A_WALL = 4 / np.sqrt(np.pi)
_LIMB = 0.1


@functools.cache
def _air_table() -> Floats:
    temperatures = np.geomspace(100.0, 3000.0, 400)
    airs = map(Air.at, temperatures.tolist())
    rows = [
        (air.conductivity, GRAVITY / (air.kinematic_viscosity * air.diffusivity), air.prandtl) for air in airs
    ]
    return np.vstack([temperatures, np.transpose(rows)])


@dataclass(frozen=True)
class Shape:
    """What the laws need to know of a surface.

    Attributes:
        height: Of its upright faces.
        top, bottom: The area over the perimeter of its faces that look up, and down, as seen from above.
        closure: 1 for the whole surface of a body, and 0 for one flat face.
        diameter: Of a round body; zero for any other.
        sphericity: Of a round body: from 0 for a lying cylinder to 1 for a sphere.
    """

    area: float
    height: float
    top: float
    bottom: float
    closure: float
    diameter: float = 0.0
    sphericity: float = 0.0

    @classmethod
    def of(cls, points: Floats, normals: Floats, areas: Floats, up: Floats) -> "Shape":
        """From points in space that stand for the whole surface."""
        area, rising = float(areas.sum()), normals @ up
        level = np.linalg.svd(up[None])[2][1:].T
        upright = areas * (1 - rising**2) + 1e-12 * areas
        height = np.sqrt(12 * np.cov(points @ up, aweights=upright, ddof=0)) + 1e-9 * np.sqrt(area)
        top, bottom = (_plate_length(points @ level, areas * way * rising, area) for way in (1, -1))
        closure = 1 - np.linalg.norm(areas @ normals) / area
        shape = cls(area, float(height), top, bottom, float(closure))
        if (
            np.average((np.abs(rising) > 0.15) & (np.abs(rising) < 0.97), weights=areas) < 0.55
            or closure < 0.4
        ):
            return shape
        turning, axes = np.linalg.eigh((normals @ level).T * areas @ (normals @ level))
        diameter, width = np.ptp(points @ up), np.ptp(points @ level @ axes[:, 1])
        if not 0.7 < diameter / width < 1.4:
            return shape
        return cls(
            area, shape.height, top, bottom, shape.closure, float(diameter), float(turning[0] / turning[1])
        )

    def h(self, surface: Floats, ambient: float, rising: Floats, gaps: Floats) -> Floats:
        """At points whose normals have the upward components `rising`, and which lie `gaps` from a face opposite."""
        film = (surface + ambient) / 2
        k, buoyancy, prandtl = (np.interp(film, _air_table()[0], row) for row in _air_table()[1:])
        per_volume = (
            buoyancy * (np.abs(surface - ambient) + 1e-7) / film
        )  # Rayleigh's number over the length cubed.
        over_k: Any
        if self.diameter:
            grashof = per_volume * self.diameter**3 / prandtl
            sphere = ht.Nu_sphere_Churchill(prandtl, grashof)
            cylinder = ht.Nu_horizontal_cylinder_Churchill_Chu(prandtl, grashof)
            over_k = (cylinder + self.sphericity * (sphere - cylinder)) / self.diameter
        else:
            over_k = self._plates(per_volume, prandtl, rising, surface >= ambient)
        over_k = np.maximum(over_k, _FACE_IN_A_WALL / np.sqrt(self.area))
        # Between close fins the air warms up before it can leave: Elenbaas' limit, joined as by Bar-Cohen and
        # Rohsenow (1984), "Thermally optimum spacing of vertical, natural convection cooled, parallel plates".
        upright = per_volume * gaps**3 / (24 * max(self.height, self.top))
        # Between level faces only the gap's own height drives the air: in below and out above, slowly.
        level = per_volume * gaps**4 / (768 * (2 * max(self.top, self.bottom)) ** 2)
        choked = np.where(rising**2 < 0.5, upright, np.minimum(upright, level))
        return np.asarray(k * over_k / np.hypot(1.0, over_k / choked))

    def _plates(self, per_volume: Any, prandtl: Any, rising: Floats, is_warm: np.ndarray) -> Floats:
        """h/k by Churchill and Chu's law for upright faces and McAdams' for level ones, mixed by the slope."""
        upright = ht.Nu_vertical_plate_Churchill(prandtl, per_volume * self.height**3 / prandtl) / self.height
        laminar = np.sqrt(np.sqrt(per_volume / np.where(rising > 0, self.top, self.bottom)))
        # Air leaves a warm face that looks up, and a cold one that looks down. The larger law has no jump.
        level = np.where(
            (rising > 0) == is_warm, np.maximum(0.54 * laminar, 0.15 * np.cbrt(per_volume)), 0.27 * laminar
        )
        conduction = self.closure * _WHOLE_BODY / np.sqrt(self.area)
        return np.asarray(np.hypot(upright + rising**2 * (level - upright), conduction))


# Bare skin belongs to a body, not to the slab that stands for it: it is cooled as a limb is.
SKIN = Shape(area=np.inf, height=_LIMB, top=_LIMB, bottom=_LIMB, closure=1.0, diameter=_LIMB)


def _plate_length(plan: Floats, projected: Floats, area: float) -> float:
    """Points stop short of the rim, so their hull gives only the outline's shape; it gives a ring's size too."""
    seen = projected > 1e-6 * np.abs(projected).max()
    if projected[seen].sum() < 1e-9 * area:
        return float(np.sqrt(area) / 4)
    try:
        hull = ConvexHull(plan[seen])
    except QhullError:
        return float(np.sqrt(projected[seen].sum()) / 4)
    return float(np.sqrt(max(projected[seen].sum(), hull.volume) * hull.volume) / hull.area)
