"""The one way up through the layers: results save themselves with the writers in `reporting`.

Each is found by its name when it is first used, so the lower layers import nothing that draws.
"""

import pkgutil
from collections.abc import Callable
from typing import Any


def _on_first_use(name: str) -> Callable[..., Any]:
    return lambda *arguments: pkgutil.resolve_name(f"somatherm.reporting.{name}")(*arguments)


save_result = _on_first_use("run_files:save_result")
write_fields = _on_first_use("vtk:write_fields")
save_calibration = _on_first_use("fit_files:save_calibration")
save_compact_model = _on_first_use("compact.files:save_compact_model")
