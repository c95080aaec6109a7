from .. import *  # noqa: F403
from .published import published_table as published_table
