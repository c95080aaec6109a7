from .case import Case as Case, bundled_cases as bundled_cases, load_case as load_case
from .geometry.cad import CadGeometry as CadGeometry
