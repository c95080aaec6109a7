from .arguments import read_design as read_design
from .design import screen as screen
