"""The time of the 3ω models at 1,000 frequencies, and of the `screen` command on a box."""

import statistics
import subprocess
import sys
import tempfile
import timeit

import numpy as np

from somatherm.tools.three_omega.models import MODELS, Heater, Sample


def all_models() -> None:
    # |qb| runs from 0.01 to 120, so both ways of summing the integral are timed.
    frequency = np.geomspace(1e6, 1e11, 1000)
    for model in MODELS.values():
        model.swing(frequency, Heater(10e-3, 2e-3, 1e-6), Sample(4000.0, 0.1, 1e-9))


def screen() -> None:
    command = [
        sys.executable,
        "-m",
        "somatherm",
        "screen",
        "--power",
        "5W",
        "--box",
        "100x60x20mm",
    ]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    for title, work in (
        ("four 3ω models at 1,000 frequencies", all_models),
        ("screen, with its chart", screen),
    ):
        times = timeit.repeat(work, number=1, repeat=7)
        print(f"{title}: median {statistics.median(times):.3g} s, longest {max(times):.3g} s")
