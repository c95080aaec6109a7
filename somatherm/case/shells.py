"""`[shells]`: cans, foils and copper planes that are too thin to mesh."""

from .base import Conductivity, Density, Fraction, Length, Names, Section, SpecificHeat


class Shell(Section):
    """A layer on surfaces that conducts along itself and stores heat. Its own values override its material's."""

    on: Names
    thickness: Length
    material: str | None = None
    conductivity: Conductivity | None = None
    density: Density | None = None
    specific_heat: SpecificHeat | None = None
    emissivity: Fraction | None = None
