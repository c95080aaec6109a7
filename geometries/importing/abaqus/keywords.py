"""The keywords of Abaqus and CalculiX, by what they mean for a mesh. Blanks in a keyword do not count."""

import re
from functools import lru_cache


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


SECTIONS = _names(
    "SOLID SECTION, SHELL SECTION, SHELL GENERAL SECTION, MEMBRANE SECTION, COHESIVE SECTION, GASKET SECTION, "
    "BEAM SECTION, EULERIAN SECTION, RIGID BODY"
)
# Their data lines may stand in another file.
WITH_INPUT = _names("NODE, ELEMENT, NSET, ELSET, SURFACE, EQUATION, MPC, GAP CONDUCTANCE")
READ = (
    *SECTIONS,
    *WITH_INPUT,
    *_names(
        "INCLUDE, HEADING, PREPRINT, PART, END PART, ASSEMBLY, END ASSEMBLY, INSTANCE, END INSTANCE, SYSTEM, TIE, "
        "CONTACT PAIR, SURFACE INTERACTION, SURFACE BEHAVIOR, STEP, END STEP"
    ),
)
# These make or move nodes or elements.
REFUSED = _names(
    "NGEN, NFILL, NCOPY, NMAP, ELGEN, ELCOPY, IMPORT, SYMMETRIC MODEL GENERATION, PARAMETER SHAPE VARIATION"
)
# These change the mesh or the paths of heat. Each is given with what happens here instead.
NOT_APPLIED = {
    "MODEL CHANGE": "all elements and contacts stay in the model from start to end",
    "CONTACT": "general contact joins no parts here; to join them, use *TIE",
    "GAP": "no heat crosses its elements",
    "GAP RADIATION": "no heat is radiated across that gap",
    **dict.fromkeys(_names("IMPERFECTION, ADJUST, REFINE MESH"), "the nodes stay where the deck lists them"),
    **dict.fromkeys(
        _names("MPC, EQUATION, EMBEDDED ELEMENT, SHELL TO SOLID COUPLING, FASTENER, CYCLIC SYMMETRY MODEL"),
        "it does not join the temperatures of its nodes; to join parts, use *TIE",
    ),
}
_KNOWN = {name.replace(" ", ""): name for name in (*READ, *REFUSED, *NOT_APPLIED, "MATERIAL", "PARAMETER")}
# Materials, loads and output, by how their keywords start.
PHYSICS = re.compile(
    "MAT|CONDUCT|DENS|SPECIFIC|LATENT|ELAS|PLAS|HYPER|VISCO|CREEP|EXPANS|DAMP|DAMAGE|DEPVAR|USERMAT|ELECTRIC|JOULE|"
    "HEAT|INELASTIC|DIELECTRIC|PIEZO|PHYSICAL|AMPL|INITIAL|BOUND|[CD]S?FLUX|[CD]S?LOAD|[CS]?FILM|[CS]?RADIAT|"
    "EMISS|TEMPERATURE|ORIENT|TRANSFORM|FRICTION|SECTIONCONTROLS|TIMEPOINTS|RESTART|PARAMETER|SURFACEPROP"
)


@lru_cache(maxsize=1000)
def keyword_of(text: str) -> str:
    """The full keyword for one that may be cut short, as in *ELEM. Any other stays as it is."""
    short = "".join(text.upper().split())
    fits = sorted(name for name in _KNOWN if name.startswith(short))
    if len(short) > 1 and fits and all(name.startswith(fits[0]) for name in fits):
        return _KNOWN[fits[0]]
    return " ".join(text.upper().split())
