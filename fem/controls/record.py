"""What the controls have done in a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..errors import ProblemError
from ..schedules import Schedule
from .laws import Control, Thermostat

# No more switches or samples than these are followed. The pace of the last few tells early if a loop would need more.
MOST_SAMPLES, _MOST_SWITCHES, _LAST_FEW = 100_000, 20_000, 40
# A swing of a PID control takes ten times as many pieces.
_MOST_SWINGS = 2000


@dataclass
class Track:
    """A value that runs straight over each piece of time, and may jump between them."""

    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, start: float, end: float, first: float, last: float) -> None:
        if self.values[-2:] == [first, first] and last == first:
            self.times[-1] = end
            return
        if self.values[-1:] != [first]:
            self.times.append(start)
            self.values.append(first)
        self.times.append(end)
        self.values.append(last)

    def schedule(self) -> Schedule:
        return Schedule(tuple(self.times), tuple(self.values))


class Record:
    """Each control's output and each heater's value.

    Attributes:
        switches: For each control, the times after the start at which its output came to 0 or to 1.
        times: The ends of the pieces; `sensed` has the sensors' true temperatures there.
    """

    def __init__(self, controls: int, heaters: int) -> None:
        self.outputs, self.heaters = [Track() for _ in range(controls)], [Track() for _ in range(heaters)]
        self.switches: list[list[float]] = [[] for _ in range(controls)]
        self.times: list[float] = []
        self.sensed: list[Sequence[float]] = []

    def add(
        self, start: float, end: float, outputs: Sequence[tuple[float, float]], sensed: Sequence[float]
    ) -> None:
        """With each output at the piece's start and at its end."""
        for track, switches, (first, last) in zip(self.outputs, self.switches, outputs, strict=True):
            before = track.values[-1] if track.values else first
            switches += [start] * (first in (0, 1) and first != before) + [end] * (
                last in (0, 1) and last != first
            )
            track.add(start, end, first, last)
        self.times.append(end)
        self.sensed.append(sensed)

    def refuse_chatter(self, controls: Mapping[str, Control], end: float) -> None:
        for (name, law), times in zip(controls.items(), self.switches, strict=True):
            if len(times) <= _LAST_FEW:
                continue
            pace = (times[-1] - times[-1 - _LAST_FEW]) / _LAST_FEW
            most = _MOST_SWITCHES if isinstance(law, Thermostat) else _MOST_SWINGS
            if end - times[-1] > pace * (most - len(times)):
                cause = (
                    "Its thresholds are too close for so quick a sensor: set them further apart"
                    if isinstance(law, Thermostat)
                    else "The loop is unstable, or follows each pulse of a load: lower its gain"
                )
                raise ProblemError(
                    f"controls.{name} chatters: at {times[-1]:.4g} s it switches every {pace:.2g} s, and the run would "
                    f"hold more than {most:,} switches. {cause}, or give the real sensor_lag and sampling_period"
                )
