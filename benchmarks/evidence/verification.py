"""The page's sections on exact and separately computed answers."""

import tempfile
from pathlib import Path

import exact_air
import exact_blocks
import exact_cases
import exact_flow
import exact_grid
import exact_heat
import numpy as np
import route_models
import three_omega_references as three_omega

from .tables import compared, comparison_table, table


def heat() -> str:
    iso, published = exact_blocks.iso_10211_case_2()
    rows = [
        compared("NAFEMS T2, a radiating bar", *exact_heat.nafems_t2(), "K", 0.05),
        compared("NAFEMS T3, a bar in time", *exact_heat.nafems_t3(), "°C", 0.02),
        compared("NAFEMS T4, a cooled plate", *exact_heat.nafems_t4(), "°C", 0.005),
        compared("ISO 10211 case 2, temperatures", iso[:-1], published[:-1], "°C", 0.1),
        compared("ISO 10211 case 2, heat flow", iso[-1], published[-1], "W/m", 0.1),
        compared("perfused slab, rise", *exact_heat.perfused_slab(), "K", 2e-4),
        compared("heated sphere in perfused tissue, rise", *exact_blocks.perfused_sphere(), "K", 0.1, True),
        compared("Gaussian source in tissue, after 150 s", *exact_heat.gaussian_source(), "°C", 0.02),
        compared("CEM43 of a ramp from 37 to 57 °C", *exact_heat.dose_of_a_ramp()[:2], "min", 1e-4, True),
        compared("speed of a thermal wave", *exact_heat.thermal_wave_speed(), "m/s", 1, True),
    ]
    orders = [
        [
            symmetry,
            *(
                f"{exact_heat.order_in_space(symmetry, simplices, degree)[0]:.2f}"
                for degree in (1, 2)
                for simplices in (True, False)
            ),
        ]
        for symmetry in ("planar", "axisymmetric", "3d")
    ]
    header = [
        "symmetry",
        "linear simplices (2)",
        "linear boxes (2)",
        "quadratic simplices (3)",
        "quadratic boxes (3)",
    ]
    return f"""
## Verification

### Heat

{comparison_table(rows)}

The observed order of a manufactured solution's RMS error, with the theoretical one in brackets:

{table(header, orders)}

The observed order in time is {exact_heat.order_in_time()[0]:.2f} (2).
"""


def air_and_the_grid() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        spheres = {
            "axisymmetric": exact_air.turned_spheres(),
            "tetrahedra": exact_air.drawn_spheres(folder, "conforming"),
            "grid": exact_air.drawn_spheres(folder, "grid"),
        }
        rises = {name: exact_air.concentric_spheres(geometry) for name, geometry in spheres.items()}
        rows = [
            compared("view factors in a cube", *exact_air.cube_view_factors(), "", 0.3, True),
            compared("view factor of coaxial discs", *exact_air.disc_view_factor(), "", 0.3, True),
            *(
                compared(
                    f"concentric spheres with air and radiation, {name}: rise",
                    ours[0],
                    exact[0],
                    "K",
                    5 if name == "grid" else 2,
                    True,
                )
                for name, (ours, exact) in rises.items()
            ),
            compared("a shell as a fin: tip's rise, heat flow", *exact_air.shell_strip(), "", 0.1, True),
            *(
                compared(f"still air, {shape}: Nu", *exact_air.still_air_nusselt(shape), "", 0.5, True)
                for shape in exact_air.NUSSELT
            ),
            compared("still air, cubes of 2 and 10 mm: Nu", *exact_air.small_cubes(), "", 5, True),
            compared("forced convection: h", *exact_air.forced_plate(), "W/m²K", 1, True),
            compared(
                "grid, a heated ball: area, peak, mean at the surface",
                *exact_grid.cooled_ball(folder),
                "",
                0.3,
                True,
            ),
        ]
        thin = {
            "across 0.05 mm of glue": exact_grid.across_a_glue_line,
            "across 0.05 mm of air": exact_grid.across_an_air_gap,
            "along a 25 µm foil": exact_grid.along_a_foil,
            "around a 0.05 mm slit": exact_grid.around_a_slit,
        }
        rows += [
            compared(f"grid, {what}, turned {degrees}°", *problem(folder, degrees), "W/K", 5, True)
            for what, problem in thin.items()
            for degrees in (0, 30)
        ]
        budgets = [
            compared(
                f"{name}, turned {degrees}°", *route_models.budgets(name, folder, degrees)[::-1], "W", 5, True
            )
            for name in route_models.MODELS
            for degrees in (0, 30)
        ]
    return f"""
### Air and the grid

The laws of still air are held against their published values at Ra = 1e4, 1e6 and 1e8, which shows that the right law and
length are chosen, not that the laws are true. The cubes are against Yovanovich's law for whole bodies. The thin layers lie in
cells of 1 mm, the foil in cells of 0.5 mm.

{comparison_table(rows)}

Power budgets on both [routes](grid.md), each on its default mesh. Worn models are turned on the skin, and the others are tilted
as well. Neither route is exact: where a frame bridges the gap, the tetrahedra conduct too well.

{table(["model", "grid", "tetrahedra", "difference", "allowed"], budgets)}
"""


def flow() -> str:
    nusselt, published = exact_flow.annulus_nusselt()
    pulsing, exact = (np.asarray(each) / exact_flow.MEAN_SPEED for each in exact_flow.womersley())
    duct, known = exact_flow.rectangular_duct()
    rows = [
        compared("pipe: speeds, pressure drop, shear, Re", *exact_flow.pipe(), "", 0.1, True),
        compared("annulus: speeds, pressure drop", *exact_flow.annulus(), "", 0.1, True),
        compared("Womersley flow, speed over the mean speed", pulsing, exact, "", 0.001),
        compared(
            "Carreau liquid in a pipe: shear, pressure drop", *exact_flow.carreau_pipe(), "Pa", 0.1, True
        ),
        compared("Brinkman slot: speeds, pressure drop", *exact_flow.brinkman_slot(), "", 0.1, True),
        compared(
            "slot with viscosity over temperature", *exact_flow.slot_between_warm_and_cold(), "m/s", 0.1, True
        ),
        compared("annulus at Pe 10,000, developed Nu", nusselt[-1], published[-1], "", 0.3, True),
        compared("the same, Nu in the entrance", nusselt[:-1], published[:-1], "", 2, True),
        compared("2:1 duct, f·Re", duct[0], known[0], "", 2, True),
        compared("2:1 duct, Nu", duct[1], known[1], "", 2, True),
        compared("damaged share leaving a warm pipe", *exact_flow.damage_in_a_warm_pipe(), "", 0.1, True),
    ]
    return f"### Flow\n\n{comparison_table(rows)}"


def three_omega_models() -> str:
    rows = [
        compared(
            row["quantity"],
            row["ours"],
            row["reference"],
            row["unit"],
            100 * row["tolerance"],
            True,
        )
        for row in three_omega.comparisons()
    ]
    sources = "; ".join(dict.fromkeys(row["source"] for row in three_omega.comparisons()))
    return f"### The 3ω models\n\nReferences: {sources}.\n\n{comparison_table(rows)}"


def error_bars() -> str:
    found = list(exact_cases.errors_and_bars())
    rows = [
        [name, f"{error:.2g} K", f"{bar:.2g} K", f"{bar / error:.2f}" + " **miss**" * (error > bar)]
        for name, error, bar in found
    ]
    inside, median = (
        sum(error <= bar for _, error, bar in found),
        np.median([bar / error for _, error, bar in found]),
    )
    return f"""
### Error bars

On meshes that are coarse on purpose, the true error lies inside the [reported bar](report.md#numerical-error) in {inside} of
{len(found)} problems. The median bar is {median:.2f} times the true error.

{table(["problem", "true error", "bar", "ratio"], rows)}
"""


SECTIONS = (heat, air_and_the_grid, flow, three_omega_models, error_bars)
