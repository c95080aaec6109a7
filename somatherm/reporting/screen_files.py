"""What the screen prints and saves."""

from pathlib import Path

from ..inputs.units import celsius
from ..storage.ownership import SCREEN
from ..tools.screening import rule
from ..tools.screening.design import Design, ScreenFigures, box_text
from .screen_chart import zone_chart
from .terminal import say


def save_screen(design: Design, figures: ScreenFigures, folder: Path) -> None:
    with SCREEN.writing(folder, figures) as stage:
        zone_chart(design).save(stage / "zones.png", compress_level=1)


def print_screen(design: Design, figures: ScreenFigures) -> None:
    mean = "A mean of " if design.peak_power > design.power else ""
    say(
        f"{mean}{design.power:.4g} W in a box of {box_text(design.sides)} ({design.area * 1e4:.4g} cm²) "
        f"is {figures['flux_W_m2']:.4g} W/m²."
    )
    say(f"Zone {figures['zone']}. {figures['advice']}", "bold")
    say(
        f"Cooled passively, a black surface runs about {figures['surface_rise_K']:.3g} K above still air "
        f"at {celsius(rule.AMBIENT):.0f} °C; bare metal runs hotter."
    )
    say(figures["note"])
