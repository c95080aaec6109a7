"""A compact model in the terminal."""

from ...analysis.compact.compact_types import CompactFigures
from ..terminal import say, show, table


def accuracy_text(figures: CompactFigures) -> str:
    states, verdict = figures["states"], "within" if figures["is_within_wanted"] else "which misses"
    return (
        f"{states} state{'s' * (states > 1)}, sampled every {figures['period_s']:g} s. The worst error is "
        f"{figures['worst_error_K']:.2g} K, and at most {100 * figures['worst_error']:.3g} % of a place's rise, "
        f"{verdict} the wanted {100 * figures['wanted_error']:.3g} %."
    )


def linearisation_text(figures: CompactFigures) -> str:
    powers = zip(figures["inputs"], figures["linearised_at_W"] or (), strict=True)
    point = ", ".join(f"{name} = {power:.4g} W" for name, power in powers)
    return f"The case is not linear. It is linearised between zero power and {point}."


def print_compact_model(figures: CompactFigures) -> None:
    say(figures["title"], "bold")
    say(accuracy_text(figures), "" if figures["is_within_wanted"] else "red")
    places = [
        [
            name,
            str(len(each["outputs"])),
            f"{max(figures['offset_degC'][row] for row in each['outputs']):.2f}",
            f"{each['rise_K']:.3g}",
            f"{each['too_low_K']:.2g}",
            f"{each['too_high_K']:.2g}",
            f"{100 * each['error']:.2f}",
        ]
        for name, each in figures["places"].items()
    ]
    inputs = [
        [
            name,
            f"{power:.4g}",
            f"{terms['resistance_K_W']:.4g}",
            ", ".join(f"{each:.3g}" for each in terms["R_K_W"]),
            ", ".join(f"{each:.3g}" for each in terms["tau_s"]),
        ]
        for (name, terms), power in zip(figures["foster"].items(), figures["full_power_W"], strict=True)
    ]
    show(
        table(
            [
                "place",
                "outputs",
                "at zero power [°C]",
                "rise [K]",
                "too low [K]",
                "too high [K]",
                "error [%]",
            ],
            places,
        ),
        table(["input", "full power [W]", "steady [K/W]", "Foster R [K/W]", "Foster τ [s]"], inputs),
    )
    seconds = figures["rise_after_s"]
    say(
        f"\nRises are those at full power, {f'after {seconds:g} s' if seconds else 'in the steady state'}.",
        "dim",
    )
    if len(figures["outputs"]) > len(figures["places"]):
        say("A hot spot moves, so a place with several outputs is as hot as the highest of them.", "dim")
    if figures["linearised_at_W"]:
        say(linearisation_text(figures))
