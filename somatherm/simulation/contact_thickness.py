"""A case's contacts in the solver's terms, with the thickness that sets how much heat gets past their rims."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import fem
from ..case.schema import Spec
from ..fem import TAPER
from ..geometries import Faces, extent_of, present_at
from .model import Model, contacts

# A joint without a thickness counts as a good thermal pad, which is thick for its resistance and so is passed least:
# its conductivity, and the most that it may be in metres and as a share of the smaller part's size.
_PAD, _THICKEST, _OF_PART = 3.0, 1e-3, 0.25
# It might as well be of air, which gives the thinnest joint.
_AIR = 0.026
# The collar stands for a drawn joint to within this factor on its thickness.
_MODELLED_TO = 1.15


def joints(spec: Spec, model: Model) -> dict[str, fem.Contact]:
    found = {}
    for name, contact in contacts(spec, model.names).items():
        size = min(model.measure(extent_of, region) for region in contact.between)
        assumed = min(_PAD * contact.resistance, _THICKEST, _OF_PART * size)
        found[name] = replace(contact, thickness=contact.thickness or assumed)
    return found


def other_joints(spec: Spec, model: Model, own: Mapping[str, fem.Contact]) -> dict[str, fem.Contact]:
    """The case's `own` joints with thicknesses that may be just as true, to tell the error of the rims from."""
    found = {}
    for name, contact in own.items():
        assert contact.thickness
        if not spec.contacts[name].thickness:
            found[name] = replace(
                contact, thickness=min(_AIR * contact.resistance, contact.thickness / _MODELLED_TO)
            )
            continue
        # The collar takes a region's conductivity as the same in all directions.
        uneven = max([1.0, *(_unevenness(spec, region) for region in _around(model, contact))])
        found[name] = replace(contact, thickness=_MODELLED_TO * math.sqrt(uneven) * contact.thickness)
    return found


def rim_advice(spec: Spec) -> str:
    """For an error that comes from `other_joints`."""
    fix = (
        "draw the joint as a part"
        if all(each.thickness for each in spec.contacts.values())
        else "give the joint's thickness, or draw it as a part"
    )
    return f"it comes from the heat that gets past a contact's rim; {fix}"


def reaches(spec: Spec, model: Model) -> dict[frozenset[str], float]:
    """How far from each rim the mesh must be opened; in steps, so that similar cases can share a mesh."""
    own = joints(spec, model)
    return {
        frozenset(one.between): 2.0
        ** math.ceil(math.log2(TAPER * max(one.thickness or 0.0, other.thickness or 0.0)))
        for one, other in zip(own.values(), other_joints(spec, model, own).values(), strict=True)
    }


def _around(model: Model, contact: fem.Contact) -> list[str]:
    depths = model.measure(present_at, Faces(rim_of=contact.between)).depths
    return [
        name
        for name, depth in zip(model.names.all_regions, depths, strict=True)
        if depth and name not in contact.between
    ]


def _unevenness(spec: Spec, region: str) -> float:
    properties = spec.properties(region)
    along = properties.conductivity
    if not isinstance(along, tuple | float):
        return 1.0
    values = np.append(along, properties.conductivity_across or along)
    return float(values.max() / values.min())
