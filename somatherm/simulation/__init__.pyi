from .adaptive_refinement import solve_adaptively as solve_adaptively
from .contact_thickness import rim_advice as rim_advice
from .result import Result as Result
from .simulator import Simulator as Simulator
