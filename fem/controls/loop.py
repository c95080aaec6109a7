"""The closed loop in time. It leads a plant piece by piece, and ends a piece wherever a control acts.

Over a piece, each output runs straight to what its control asks for at the end. That makes the loop implicit, so its
pieces can grow long once it has settled.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from ..arrays import Floats
from ..errors import ProblemError, SolveError
from ..heat.legs import Stepping
from ..heat.problem import HeatProblem
from ..heat.stepping import MIDDLE
from ..schedules import Moment, value_at
from .heaters import Dial, Heaters
from .laws import PID, Control, Memory, Passage, saturated
from .record import MOST_SAMPLES, Record

# As shares of the present time: a piece that no control shortens further, and one that no plant may.
_BRIEF, _SHORTEST = 1e-8, 4e-15
# An output meets its control's demand within this share of its allowed error, after at most so many tries.
_MET, _MOST_TRIES = 0.05, 8


class Plant[Piece](Protocol):
    """The heat equation for `ClosedLoop.problem`, from time zero on."""

    def sensed(self) -> Floats:
        """The sensors' true temperatures now."""

    def enter(self, stop: float) -> bool:
        """Take up the values that hold from now on. Returns whether any of them jumped."""

    def attempt(self, target: float) -> tuple[tuple[Piece, Floats] | None, float]:
        """A piece up to that time if it is good enough, and the factor on its size for the next try.

        With the piece come the sensors at its start, at the share `MIDDLE` and at its end, as (sensor, time).
        """

    def accept(self, piece: Piece) -> None: ...


@dataclass(frozen=True)
class _Closed[Piece]:
    """A piece over which the outputs are those that the controls ask for."""

    piece: Piece
    sensed: Floats
    passages: list[Passage]
    outputs: list[float]


class ClosedLoop:
    """One run.

    Args:
        memories: What the controls know at time zero; by default they are switched on then.
        most_pieces: If given, the run ends after so many, and no loop counts as chattering.

    Attributes:
        problem: With `dials` as the values of the `heaters`.
        time, memories: After the latest piece.
    """

    def __init__(
        self,
        problem: HeatProblem,
        controls: Mapping[str, Control],
        stepping: Stepping,
        memories: Sequence[Memory] = (),
        most_pieces: int | None = None,
    ) -> None:
        for name, law in controls.items():
            if (
                isinstance(law, PID)
                and (count := stepping.end / (law.sampling_period or math.inf)) > MOST_SAMPLES
            ):
                raise ProblemError(
                    f"controls.{name} takes {count:.3g} samples, over the limit of {MOST_SAMPLES:,}; sampling that "
                    "fast acts as none, so leave out sampling_period"
                )
        self._open, self._controls, self._laws = problem, controls, list(controls.values())
        self._stepping, self._most_pieces = stepping, most_pieces
        self.heaters = Heaters(problem, controls)
        self.dials = [Dial() for _ in self.heaters.names]
        self.problem = self.heaters.with_values(self.dials)
        self.time, self.memories, self.record = 0.0, list(memories), Record(len(controls), len(self.dials))
        # For each control: how fast its output last changed, and how much its demand falls for more output.
        self._rates, self._loop_gains = [0.0] * len(controls), [0.0] * len(controls)

    def opened(self) -> HeatProblem:
        """The problem with what the heaters have given so far as their schedules."""
        return self.heaters.with_values([each.schedule() for each in self.record.heaters])

    def pieces[Piece](self, plant: Plant[Piece]) -> Iterator[Piece]:
        asked = self._stepping
        longest = asked.max_step or asked.end / 20
        size = after_jump = longest / 256
        sensed = zip(self._laws, plant.sensed().tolist(), strict=True)
        self.memories = self.memories or [law.start(each) for law, each in sensed]
        for stop in self._open.stops(0.0, asked.end, asked.stops):
            is_new = True
            while self.time < stop:
                before, until = self._outputs, self._act(stop)
                jumped = False
                if is_new or self._outputs != before:
                    self._set_dials(until, self._outputs)
                    jumped, is_new = plant.enter(stop), False
                size = min(size, after_jump) if jumped else size
                closed, target, size = self._next_piece(plant, until, size)
                size = min(size, longest)
                after_jump = size if jumped and self.time > 0 else after_jump
                plant.accept(closed.piece)
                self._note(closed, target)
                yield closed.piece
                if len(self.record.times) == self._most_pieces:
                    return

    @property
    def _outputs(self) -> list[float]:
        return [each.output for each in self.memories]

    def _act(self, stop: float) -> float:
        """Returns the time at which the next piece must end at the latest."""
        for index, law in enumerate(self._laws):
            self.memories[index], latest = law.act(self.memories[index], self.time, self._stepping.tolerance)
            stop = latest if latest < stop * (1 - 1e-12) else stop
        return stop

    def _next_piece[Piece](
        self, plant: Plant[Piece], until: float, size: float
    ) -> tuple[_Closed[Piece], float, float]:
        """Also its end, and the size for the one after it."""
        time, event = self.time, None
        brief = _BRIEF * max(time, 1e-3 * until)
        while True:
            count = math.ceil((until - time) / size - 1e-6)
            target = event or (until if count <= 1 else time + ((until - time) / 2 if count == 2 else size))
            seconds = target - time
            closed, growth = self._close(plant, target)
            if closed and seconds > 1.01 * brief:
                error = self._error(closed, target)
                growth = min(growth, max(0.1, 0.85 / math.sqrt(max(error, 1e-300))))
                if (share := min(each.share for each in closed.passages)) < 1:
                    event = time + max(share * seconds, brief)
                    continue
                closed = closed if error <= 1 else None
            if closed:
                return closed, target, max(size if growth >= 1 else 0.0, seconds * growth)
            size, event = seconds * growth, None
            if size < _SHORTEST * max(time, 1e-6 * until):
                names = ", ".join(f"controls.{name}" for name in self._controls)
                raise SolveError(f"the time step shrank to nothing at {time:g} s, under {names}")

    def _close[Piece](self, plant: Plant[Piece], target: float) -> tuple[_Closed[Piece] | None, float]:
        """Find the outputs at a piece's end by secants. As `Plant.attempt`."""
        seconds, tolerance = target - self.time, self._stepping.tolerance
        outputs = [
            saturated(now + rate * seconds) for now, rate in zip(self._outputs, self._rates, strict=True)
        ]
        tried: dict[int, tuple[float, float]] = {}
        for _ in range(_MOST_TRIES):
            self._set_dials(target, outputs)
            found, growth = plant.attempt(target)
            if not found:
                return None, growth
            courses = zip(self._laws, self.memories, found[1].tolist(), strict=True)
            passages = [law.follow(memory, sensed, seconds, tolerance) for law, memory, sensed in courses]
            demands = {index: each.demand for index, each in enumerate(passages) if each.demand is not None}
            if all(
                abs(saturated(demand) - outputs[index])
                <= _MET * self._laws[index].allowed_error(outputs[index], tolerance)
                for index, demand in demands.items()
            ):
                return _Closed(*found, passages, outputs), growth
            for index, demand in demands.items():
                output = outputs[index]
                if index in tried and (moved := output - tried[index][0]):
                    self._loop_gains[index] = max((tried[index][1] - demand) / moved, 0.0)
                tried[index], gain = (output, demand), self._loop_gains[index]
                outputs[index] = saturated((demand + gain * output) / (1 + gain))
        return None, 0.25

    def _error[Piece](self, closed: _Closed[Piece], target: float) -> float:
        """How far the outputs and the heaters' values bend away from straight lines, over what is allowed."""
        errors, middles = [0.0], []
        for law, first, last, passage in zip(
            self._laws, self._outputs, closed.outputs, closed.passages, strict=True
        ):
            middles.append(first if passage.middle is None else passage.middle)
            bend = abs(middles[-1] - first - MIDDLE * (last - first))
            errors.append(
                max(bend, passage.error) / law.allowed_error(max(first, last), self._stepping.tolerance)
            )
        # A ramp times a changing output is not straight, and neither is the product of two outputs.
        straight = [
            first + MIDDLE * (last - first) for first, last in zip(self._outputs, closed.outputs, strict=True)
        ]
        moment = Moment(self.time + MIDDLE * (target - self.time), (self.time + target) / 2)
        for dial, value, share in zip(
            self.dials, self.heaters.values, self.heaters.shares(straight), strict=True
        ):
            if scale := max(dial.first, dial.last, 0.02 * (own := value_at(value, moment))):
                errors.append(abs(share * own - dial.at(moment)) / (self._stepping.tolerance * scale))
        return max(errors)

    def _set_dials(self, target: float, outputs: Sequence[float]) -> None:
        time, side, heaters = self.time, (self.time + target) / 2, self.heaters
        shares = zip(heaters.shares(self._outputs), heaters.shares(outputs), strict=True)
        for dial, value, (first, last) in zip(self.dials, heaters.values, shares, strict=True):
            dial.start, dial.first = time, first * value_at(value, Moment(time, side))
            dial.end, dial.last = target, last * value_at(value, Moment(target, side))

    def _note[Piece](self, closed: _Closed[Piece], target: float) -> None:
        outputs = list(zip(self._outputs, closed.outputs, strict=True))
        self.record.add(self.time, target, outputs, closed.sensed[:, 2].tolist())
        for track, dial in zip(self.record.heaters, self.dials, strict=True):
            track.add(self.time, target, dial.first, dial.last)
        self._rates = [(last - first) / (target - self.time) for first, last in outputs]
        self.memories = [
            replace(each.memory, output=output)
            for each, output in zip(closed.passages, closed.outputs, strict=True)
        ]
        self.time = target
        if self._most_pieces is None:
            self.record.refuse_chatter(self._controls, self._stepping.end)
