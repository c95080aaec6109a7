from .files import (
    check_writable as check_writable,
    json_text as json_text,
    safe_name as safe_name,
    staging as staging,
)
from .ownership import INSPECTION as INSPECTION, check_for_run as check_for_run
