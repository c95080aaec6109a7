"""The page's sections on the papers."""

import exact_flow
import numpy as np
import papers
import screen_references as screening

from somatherm import Simulator, budget, load_case, run, sweep
from somatherm.studies import published_table

from .tables import compared, comparison_table, table


def risbakk() -> str:
    casing, thesis = papers.casing_heat()
    results, peaks = papers.stack_peaks()
    coupled, bar, tall = (
        run("transducer"),
        results[-1],
        run("transducer", {"casing_height": "80 mm", "power": "15 W"}),
    )
    verified = [
        compared("casing's total heat", casing.sum(axis=1), thesis[:, 2], "W", 0.06),
        compared("its convection", casing[:, 0], thesis[:, 0], "W", 1.2, True),
        compared("its radiation", casing[:, 1], thesis[:, 1], "W", 1.2, True),
    ]
    fitted = [
        compared("peak in the section", [each["max_degC"] for each in results[:-1]], peaks[:-1], "°C", 0.15)
    ]
    predicted = [
        compared("coupled 3D: casing's mean at 8.33 W", coupled["surfaces.casing.mean_degC"], 55, "°C", 0.5),
        compared(
            "section with a 2 mm copper bar and 1 mm of paste: peak", bar["max_degC"], peaks[-1], "°C", 0.15
        ),
    ]
    paste = 8.33 * 1e-3 / (10 * 2 * 0.15 * (2e-3 + bar.case.spec.geometry.layers[6].thickness))
    return f"""
## The papers

### Risbakk: the transducer

Risbakk (2015), "Cooling of transducer array used for ultrasound radiation force".

**Verification**, against tables 4.1 to 4.15, which follow from the same laws for an isothermal casing:

{comparison_table(verified)}

**Fit.** The core's thickness and the ceramic's conductivity are fitted to table 4.16:

{comparison_table(fitted)}

**Prediction:**

{comparison_table(predicted)}

With the bar, the hot spot moves from the back to `{bar["max_region"]}`, {abs(1e3 * bar["max_at_m"][1]):.2g} mm behind the front, as in the thesis. The thesis'
rise of 1.15 K cannot be reached with paste only at the edges of bar and core, which alone takes {paste:.2f} K. Solved
together, the peak at 8.33 W is {coupled["max_degC"]:.2f} °C, against the thesis' 61.55 °C. The thesis doubts its isothermal casing at
80 mm and 15 W; there the outside spans {tall["surfaces.casing.max_degC"] - tall["surfaces.casing.min_degC"]:.1f} K.
"""


def hansen() -> str:
    columns = {name: papers.hansen_peaks(name) for name in ("mattress", "room at 26 degC", "room at 40 degC")}
    powers = np.unique(published_table("hansen_wearable")["battery_power"])

    def beside(*names: str) -> str:
        header = [f"{place}, {name.replace('degC', '°C')}" for name in names for place in ("skin", "module")]
        rows = [
            [
                f"{power:g} W",
                *(
                    f"{columns[name][0][row, place]:.1f} / {columns[name][1][row, place]:.1f}"
                    for name in names
                    for place in (0, 1)
                ),
            ]
            for row, power in enumerate(powers)
        ]
        return table(["battery", *header], rows)

    found = budget("wearable", "battery_power")
    rows = [compared("torso alone: skin", run("torso")["surfaces.skin_surface.mean_degC"], 31.8, "°C", 1)]
    for name in list(columns)[1:]:
        ours, theirs = columns[name]
        rows += [
            compared(f"{place}, {name.replace('degC', '°C')}", ours[:, i], theirs[:, i], "°C", 1)
            for i, place in enumerate(("skin", "module"))
        ]
    rows.append(compared("budget, battery and electronics", found.value + 0.75, 1.75, "W", 0.1))
    warming = [
        columns["room at 40 degC"][side][2, 1] - columns["room at 26 degC"][side][2, 1] for side in (0, 1)
    ]
    return f"""
### Hansen: a worn module

Hansen, "Nusselt, Rayleigh, Grashof, and Prandtl: direct calculation of a user-defined convective heat flux". Each
pair is our peak and his, in °C, with 0.75 W in the electronics.

**Fit.** The module's width and its inner gap are fitted to the two slopes of the mattress columns:

{beside("mattress")}

**Prediction:**

{beside("room at 26 degC", "room at 40 degC")}

{comparison_table(rows)}

The limit that governs the budget is `{found.governing_limit}`, as in his. A separate solver gives 31.72 °C for the torso.

The module in the warm room is a miss. At 1 W, warming the room by 14 K warms our module by {warming[0]:.1f} K and his by {warming[1]:.1f} K. In
the model that he describes, only the clothed face sees the room: the sides see air at the bare skin's temperature, and
the skin's loss is fixed. His figures suggest that more of his module saw the room, or that its face was larger beside
its sides than the one assumed here. His other table for 26 °C differs from the one above by up to 3.8 K on the module.
"""


def mccurrin() -> str:
    rows = []
    for flow_rate, (heat, wake, axis) in exact_flow.BENCH.items():
        result, at = run("catheter-bench", {"flow_rate": f"{flow_rate} mL/min"}), f"at {flow_rate} mL/min"
        rows += [
            compared(f"heat from the cap {at}", -result["surfaces.cap.heat_out_W"], heat, "W", 2, True),
            compared(f"wake {at}", 1e3 * result["flow.wake_length_m"], wake, "mm", 2, True),
            compared(
                f"axis {at}",
                [each["temperature_degC"] for each in result["probes"].values()],
                axis,
                "°C",
                1.5,
            ),
            compared(f"lowest temperature {at}", result["regions.lumen.min_degC"], 20, "°C", 1.3),
        ]
    flat, solid = (
        Simulator().run(load_case("catheter", {"geometry.always_3d": is_3d}), fields=False)
        for is_3d in (False, True)
    )
    rows.append(
        compared(
            "tip's rise: 3D, and axisymmetric", solid["max_degC"] - 37, flat["max_degC"] - 37, "K", 3, True
        )
    )
    return f"""
### McCurrin: the catheter

McCurrin (2012), "Flow and temperature fields generated by a thermally activated interventional vascular device".

**Verification** of `catheter-bench` against a separate solver, since the thesis' own figures cannot serve. The last row
compares our two models of `catheter` with each other.

{comparison_table(rows)}
"""


def strijk() -> str:
    rows = [
        compared(row["quantity"], row["ours"], row["reference"], "W/(m²·K)", 100 * row["tolerance"], True)
        for row in screening.comparisons()
    ]
    return f"""
### Strijk: the cooling screen

Strijk et al., "Fast thermal exploration in the preliminary design of electronic products". **Verification** against
table 1. The paper gives no emissivity; 1 is inferred from that table.

{comparison_table(rows)}
"""


def shenoy() -> str:
    def pair(mine: float, theirs: float, digits: str) -> str:
        return f"{mine:{digits}} / {theirs:{digits}}" + " **miss**" * bool(abs(mine / theirs - 1) > 0.1)

    flows = "40 mL/min, 80 mL/min"
    runs = sweep("minichannel", {"fins": "none, carpet, bundles", "flow_rate": flows}).complete()
    # Silicon that conducts only across its thickness, and not along it.
    across = {"materials.silicon.conductivity": ["0.01 W/mK", "0.01 W/mK", "148 W/mK"]}
    unspread = sweep("minichannel", {"flow_rate": flows}, across).complete()
    ours, without = ((each["surfaces.heater.mean_degC"] - 25) / 15 for each in (runs, unspread))
    thesis, gains = published_table("shenoy_minichannel"), 100 * (1 - ours / np.tile(ours[:2], 3))
    rows = [
        [
            f"{thesis['fins'][i]}, {thesis['flow_rate'][i]:g} mL/min",
            pair(ours[i], thesis["bare_resistance"][i], ".2f") if i < 2 else f"{ours[i]:.2f}",
            pair(gains[i], thesis["gain"][i], ".0f") if i >= 2 else "",
            f"{runs['flow.pressure_drop_Pa'][i]:.0f}",
            f"{runs['energy_balance_error'][i]:.0e}",
        ]
        for i in range(len(runs))
    ]
    return f"""
### Shenoy: the minichannel

Shenoy (2012), "Thermal conductances of aligned structures and thin films with embedded carbon nanotubes".
**Prediction**; each pair is ours and the thesis', and more than 10 % apart is a miss. Its bare resistances are its own
simulation, and its gains are measured.

{table(["fins and flow", "resistance, K/W", "gain over bare, %", "pressure drop, Pa", "energy balance"], rows)}

The cause of these misses is not established. In our model the silicon spreads the heat well beyond the heater. With its
conduction along the chip switched off, the bare channel has {without[0]:.2f} and {without[1]:.2f} K/W, so less spreading in the thesis'
simulation would explain only part of the gap. Our inlet is simplified too, and the nanotubes' conductivity is assumed. The thesis' pressures
include tubing of unstated length, so they cannot be compared.
"""


SECTIONS = (risbakk, hansen, mccurrin, strijk, shenoy)
