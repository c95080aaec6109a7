"""How every reading follows some powers, as a linear system of a few dozen modes.

The equations are projected onto a rational Krylov space, as for a run in time. Here the matrices need not be symmetric,
so a flow, a relaxation time and a linearised law are all welcome.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy.linalg

from ..arrays import Floats
from ..errors import SolveError
from ..heat.problem import HeatProblem
from ..heat.reading_points import ReadingPoints
from ..heat.relaxation import Relaxation
from ..heat.solver import HeatSolver
from ..heat.system import HeatSystem, Linearisation, Stage, State
from ..krylov import MAX_ITERATIONS, Krylov
from ..parallel import largest, summed, total
from ..schedules import STEADY

type Complexes = npt.NDArray[np.complex128]

# From one shift to the next, and the solves with each: for diffusion, and where heat travels as a front.
_SHIFTS_APART, _FOR_DIFFUSION, _FOR_FRONTS = 8.0, 3, 6
# No faster shift is needed once the response has fallen to this share of the steady one.
_FADED = 1e-4
# For central differences: in kelvin, and as a share of a power.
_NUDGE = 0.05


@dataclass(frozen=True)
class LinearResponse:
    """Each mode follows τ dz/dt + z = gains @ u. The readings are offset + Re(z @ shapes) @ readings + u @ direct.

    Attributes:
        time_constants: Of a complex pair there is only one, whose shape counts for both.
        shapes: As (mode, field).
        readings: As (field, point), at this rank's reading points.
        direct: As (input, point): what follows a power at once, such as the outer face of a heated coating.
    """

    time_constants: Complexes
    gains: Complexes
    shapes: Complexes
    readings: Floats
    direct: Floats
    offset: Floats


@dataclass(frozen=True)
class Chord:
    """Two steady fields, between which a problem is linearised.

    Attributes:
        problem_at: The problem for some powers, in watts.
        sizes: A typical value of each power.
        powers: Those of the field `on`. The field `off` has none.
    """

    problem_at: Callable[[Floats], HeatProblem]
    sizes: Floats
    powers: Floats
    off: Floats
    on: Floats

    def state(self, system: HeatSystem, share: float, nudge: Floats | float = 0.0) -> State:
        """That far from `off` to `on`, with some more power. Its problem stays loaded."""
        system.load(self.problem_at(share * self.powers + nudge))
        return system.evaluate(self.off + share * (self.on - self.off), STEADY)


def linear_response(
    solver: HeatSolver, chord: Chord, points: ReadingPoints, shortest: float
) -> LinearResponse:
    """For times from `shortest` seconds on. It gives both of the chord's steady states exactly.

    A nonlinear problem gets its Jacobian's mean along the chord, which is a secant and not a tangent.
    """
    system, comm = solver.system, solver.system.comm
    loads, direct = _by_power(system, chord, points)
    middle, rise = chord.state(system, 0.5), chord.on - chord.off
    times = sorted({medium.relaxation_time for medium in system.problem.media.values()} - {0.0})
    relaxations = [Relaxation(system, time, middle.temperature) for time in times]
    storage = system.interior.storage
    # What tables add to the lowest heat capacities, on average along the chord.
    tabled = np.zeros_like(rise)
    for share in np.linspace(0.1, 0.9, 5):
        tabled += storage.capacities(chord.off + share * rise) / 5 if storage else 0.0
    fields = _krylov_fields(solver, middle, relaxations, tabled, loads, shortest)
    if not (is_linear := system.is_linear):
        fields = _extended(system, fields, rise)

    def projected(operator: Callable[[Floats], Floats]) -> Floats:
        return summed(comm, fields @ np.array([operator(field) for field in fields]).T)

    capacity = projected(system.interior.capacity()) + projected(lambda field: tabled * field)
    inputs = summed(comm, fields @ loads.T)
    lagging = [(each.time, projected(each.conduction)) for each in relaxations]
    readings = np.array([_reading_of(system, points, middle.temperature, field) for field in fields])
    stiffness = sum(
        weight / 2 * projected(system.linearise(chord.state(system, (1 + place) / 2), Stage()).apply)
        for place, weight in zip(*np.polynomial.legendre.leggauss(1 if is_linear else 3), strict=True)
    )
    offset = points.read_state(chord.state(system, 0.0))
    if not is_linear:  # Broyden's update takes up what the quadrature has left.
        reached = summed(comm, fields @ rise)
        along = reached @ capacity / (reached @ capacity @ reached)
        stiffness = stiffness + np.outer(inputs @ chord.powers - stiffness @ reached, along)
        true = points.read_state(chord.state(system, 1.0)) - offset
        readings += np.outer(along, true - reached @ readings - chord.powers @ direct)
    return LinearResponse(*_modes(np.asarray(stiffness), capacity, lagging, inputs), readings, direct, offset)


def _reading_of(system: HeatSystem, points: ReadingPoints, temperature: Floats, change: Floats) -> Floats:
    """The readings' derivative along a change of the field."""
    if points.is_linear:
        return points.read_linearly(change)
    step = _NUDGE / largest(system.comm, np.abs(change))
    up, down = (
        points.read_state(system.evaluate(temperature + sign * step * change, STEADY)) for sign in (1, -1)
    )
    return (up - down) / (2 * step)


def _by_power(system: HeatSystem, chord: Chord, points: ReadingPoints) -> tuple[Floats, Floats]:
    """For one watt of each input in an unchanged field: the heat that the nodes get, and the readings' change."""
    loads, direct = [], []
    for nudge in np.diag(_NUDGE * chord.sizes):
        states = (chord.state(system, 0.5, sign * nudge) for sign in (1, -1))
        up, down = ((state.residual, points.read_state(state)) for state in states)
        loads.append(np.where(system.held, 0.0, down[0] - up[0]) / (2 * nudge.sum()))
        direct.append((up[1] - down[1]) / (2 * nudge.sum()))
    return np.array(loads), np.array(direct)


def _krylov_fields(
    solver: HeatSolver,
    state: State,
    relaxations: list[Relaxation],
    tabled: Floats,
    loads: Floats,
    shortest: float,
) -> Floats:
    """Orthonormal fields. The first shift is zero, which makes the steady gains exact."""
    system, comm, krylov = solver.system, solver.system.comm, Krylov(solver.space)
    lowest = system.interior.capacity()
    fields: Floats = np.zeros((0, solver.space.size))
    solves = _FOR_FRONTS if relaxations or system.interior.advection else _FOR_DIFFUSION

    def capacity(field: Floats) -> Floats:
        return lowest(field) + tabled * field

    def solve(jacobian: Linearisation, load: Floats, reduction: float) -> Floats:
        inverse = solver.newton.precondition
        field, iterations = krylov.solve(lambda step: inverse(jacobian.apply(step)), inverse(load), reduction)
        if iterations == MAX_ITERATIONS:
            raise SolveError('the linear solver did not converge; try solver.method = "direct"')
        return field

    def at_shift(shift: float) -> Floats:
        """Adds its fields, and returns the response to each load."""
        nonlocal fields
        memories = [each.memory(1 / shift) if shift else 0.0 for each in relaxations]
        terms = [
            (shift, lowest),
            *((-m, each.conduction) for m, each in zip(memories, relaxations, strict=True)),
        ]
        jacobian = system.linearise(state, Stage(terms=terms, scales=(shift,)), shift * tabled)
        solver.newton.inverse(jacobian)
        first = latest = np.array([solve(jacobian, load, 1e-5 if shift else 1e-8) for load in loads])
        for left in reversed(range(solves)):
            known, fields = len(fields), _extended(system, fields, *latest)
            if left:
                latest = np.array([solve(jacobian, capacity(field), 1e-5) for field in fields[known:]])
        return first

    def heights(responses: Floats) -> Floats:
        return np.array([largest(comm, np.abs(system.trace.in_parts(each))) for each in responses])

    steady = at_shift(0.0)
    if not len(fields):
        raise SolveError("no power changes any temperature, since all of it goes into fixed temperatures")
    rates = [
        total(comm, field * load) / stored
        for field, load in zip(steady, loads, strict=True)
        if (stored := total(comm, field * capacity(field)))
    ]
    shift = min(map(abs, rates))
    while shift < _SHIFTS_APART / shortest and (heights(at_shift(shift)) > _FADED * heights(steady)).any():
        shift *= _SHIFTS_APART
    return fields


def _extended(system: HeatSystem, fields: Floats, *changes: Floats) -> Floats:
    """With what the changes have that the orthonormal fields lack."""
    for change in changes:
        size = np.sqrt(total(system.comm, change * change))
        for _ in range(2):
            change = change - summed(system.comm, fields @ change) @ fields
        if (left := np.sqrt(total(system.comm, change * change))) > 1e-9 * size:
            fields = np.vstack([fields, change / left])
    return fields


def _modes(
    stiffness: Floats, capacity: Floats, lagging: list[tuple[float, Floats]], inputs: Floats
) -> tuple[Complexes, Complexes, Complexes]:
    """Of M x' + (J − Σ K) x + Σ K y = B u, where each relaxation time has its own τ y' + y = x."""
    size, one = len(stiffness), np.eye(len(stiffness))
    storing = scipy.linalg.block_diag(capacity, *(time * one for time, _ in lagging))
    losing, driving = np.eye(len(storing)), np.zeros((len(storing), inputs.shape[1]))
    losing[:size] = np.hstack([stiffness - sum(each for _, each in lagging), *(each for _, each in lagging)])
    losing[size:, :size], driving[:size] = -np.tile(one, (len(lagging), 1)), inputs
    # In terms of time constants, rounding spoils only the fastest modes, which settle at once anyway.
    times, vectors = scipy.linalg.eig(np.linalg.solve(losing, storing))
    gains = np.linalg.solve(vectors, np.linalg.solve(losing, driving))
    kept, shapes = times.imag >= 0, vectors[:size].T * np.where(times.imag > 0, 2, 1)[:, None]
    # A projection that is not symmetric may put a fast mode on the unstable side; mirroring keeps its steady gain.
    times = np.maximum(np.abs(times.real), 1e-14 * np.abs(times).max()) + 1j * times.imag
    return times[kept], gains[kept].astype(complex), shapes[kept].astype(complex)
