"""The field at time zero, where regions of different temperatures have just been brought together.

No mesh holds such a step: its nodal values give the regions the wrong heat, and its projection overshoots. So the step
is conducted for as long as heat needs to cross the cells beside it, in one backward Euler step with all surfaces
insulated. That keeps every joule, and two half-spaces meet in it at their effusivity-weighted temperature exactly.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..parallel import largest
from ..schedules import STEADY
from .problem import HeatProblem
from .solver import HeatSolver
from .system import HeatSystem, Stage

# By degree, the length of that step over a node's own time, which is its capacity over its conductance. Quadratic
# elements then meet within 0.1 % of the step. Linear ones take longer, so that the error estimate sees the delay.
# A grid's cells cannot be split, so it takes little more than keeps it from overshooting.
_OF_NODE_TIME, _ON_A_GRID = {1: 18.0, 2: 28.0}, 3.0
# A region with less than this share of the largest heat capacity is a gas, which warms nothing.
_THIN = 0.003
# In kelvin.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Meeting:
    """Regions that have just been brought together.

    Attributes:
        field: What a run starts from.
        apart: Each node's temperature just before.
        reached: What each node has had at least: its region's start, or the temperature at which its regions meet.
        heat: About the joules that would pass between the regions if they were insulated.
        error: In kelvin, how much higher a region's peak may have been in the instants that the mesh cannot show.
    """

    field: Floats
    apart: Floats
    reached: Floats
    heat: float
    error: float = 0.0


def brought_together(
    solver: HeatSolver,
    problem: HeatProblem,
    background: Floats,
    starts: Mapping[str, float],
    order: Sequence[str] = (),
) -> Meeting:
    """Some regions start from an even temperature each, and the others from the background.

    Of the regions in `order` that share a node, the last one gives it its value in `Meeting.apart`.
    """
    system, space = solver.system, solver.space
    media = {name: replace(each, perfusion=0.0) for name, each in problem.media.items()}
    system.load(HeatProblem(media, contacts=problem.contacts, shells=problem.shells))
    own = {
        name: np.full_like(background, starts[name]) if name in starts else background
        for name in space.region_nodes
    }
    apart, reached = background.copy(), np.full_like(background, np.inf)
    for name in (*own, *order):
        nodes = space.region_nodes[name]
        apart[nodes], reached[nodes] = own[name][nodes], np.minimum(reached[nodes], own[name][nodes])
    interior = system.interior
    tensors = np.array([media[name].tensor(row[:-1]) for name, row in zip(own, interior.table, strict=True)])
    masses = interior.integrals.cells.matrices(0 * tensors, np.array(interior.heat_capacities))
    stiffnesses = interior.integrals.cells.matrices(tensors, np.zeros(len(tensors)))
    contents = np.multiply(interior.heat_capacities, interior.integrals.volumes)
    means = np.array(
        [starts.get(name, mean) for name, mean in zip(own, interior.means(background), strict=True)]
    )
    heat = float(contents @ np.abs(means - np.average(means, weights=contents))) / 2
    if (seconds := _crossing_time(system, _at_steps(system, starts), masses, stiffnesses)) <= 0:
        return Meeting(apart, apart, reached, heat)
    in_shells, under_shells = _shells(system, own, apart)
    lacking = _lacking_heat(system, masses, own, apart) + in_shells

    def conducted(time: float) -> Floats:
        scales = tuple(np.divide(interior.heat_capacities, time))
        stage = Stage(
            apart, -lacking / time, [(1 / time, interior.capacity())], scales, interior.storage, time
        )
        return solver.newton.solve(apart, STEADY, stage, _TOLERANCE).temperature

    def peaks(values: Floats) -> Floats:
        return np.array([largest(space.comm, values[nodes]) for nodes in space.region_nodes.values()])

    with solver.newton.unchanged():
        field, later = conducted(seconds), conducted(4 * seconds)
    # A peak falls with the root of the time, so it lost as much before the field as from there to the later one.
    first, second = (
        peaks(system.as_read(system.evaluate(each, STEADY)).temperature) for each in (field, later)
    )
    known, capacities = peaks(reached), np.array(interior.heat_capacities)
    hidden = np.minimum(first - second, 2 * first - second - known)
    # That fails once the hottest part has run out of heat. Its neighbours have then lost no more than it has.
    is_dense = capacities > _THIN * capacities.max()
    hidden = np.where(known >= known.max(), (known - first) * is_dense, hidden)
    # A thin wall may have run out of heat too, so the temperature of each contact is counted, or else compared.
    for index, nodes, temperatures, is_exact in _contacts(system, own, starts):
        if is_exact:
            reached[nodes] = np.maximum(reached[nodes], temperatures)
        else:
            hidden[index] = max(
                hidden[index], largest(space.comm, temperatures) - max(first[index], known[index])
            )
    return Meeting(field, apart, np.maximum(reached, under_shells), heat, float(hidden.max(initial=0.0)))


def _contacts(
    system: HeatSystem, own: Mapping[str, Floats], starts: Mapping[str, float]
) -> Iterator[tuple[int, Indices, Floats, bool]]:
    """Each region's number with its nodes on a face to another start, and their effusivity-weighted temperatures.

    The last tells whether those are exact: for shared nodes of two even media with one conductivity each.
    """
    space, problem = system.space, system.problem
    effusivities = _effusivities(system)
    is_plain = [
        isinstance(problem.media[name].conductivity, float)
        and not (problem.media[name].enthalpy or problem.shells)
        for name in own
    ]
    resisting = [set(each.between) for each in problem.contacts.values()]
    for other, partner in enumerate(own):
        is_its = np.isin(np.arange(space.size), space.region_nodes[partner])
        is_linked = _linked(system, is_its)
        # Regions that share only an edge have no face between them.
        has_face = (
            space.with_ghosts(1.0 * is_its)[space.cell_dofs].sum(axis=1)
            >= space.cell_type.facet_nodes.shape[1]
        )
        neighbours = set().union(*space.comm.allgather(set(space.domain.cell_regions[has_face].tolist())))
        for index, (name, nodes) in enumerate(space.region_nodes.items()):
            if starts.get(name) == starts.get(partner) or {name, partner} in resisting:
                continue
            is_shared = index in neighbours
            nodes = nodes[is_its[nodes] if is_shared else is_linked[nodes]]
            share = effusivities[other] / (effusivities[index] + effusivities[other])
            temperatures = (1 - share) * own[name][nodes] + share * own[partner][nodes]
            yield index, nodes, temperatures, is_shared and is_plain[index] and is_plain[other]


def _shells(system: HeatSystem, own: Mapping[str, Floats], field: Floats) -> tuple[Floats, Floats]:
    """Each starts as the hottest region that it lies on.

    Returns the joules by which a field falls short of that, and the temperatures at which they meet colder regions.
    """
    space, trace, sample = system.space, system.trace, system.trace.one_side
    heat, met = np.zeros(space.size), np.full(space.size, -np.inf)
    for shell in system.problem.shells.values():
        points = np.isin(np.arange(len(trace.areas)), trace.points_of(shell.on))
        lies_on = {
            name: points & np.isclose(sample(1.0 * np.isin(np.arange(space.size), nodes)), 1.0)
            for name, nodes in space.region_nodes.items()
        }
        start = np.max([np.where(lies_on[name], sample(own[name]), 0.0) for name in own], axis=0)
        capacity, short = shell.heat_capacity or 0.0, np.where(start > 0, start - sample(field), 0.0)
        heat += sample.transposed(capacity * shell.thickness * trace.areas * short)
        effusivity = np.sqrt(capacity * shell.conductivity)
        for name, its_own in zip(own, _effusivities(system), strict=True):
            step = np.where(lies_on[name], start - sample(own[name]), 0.0)
            nodes = sample.transposed(1.0 * (step > _TOLERANCE)) != 0
            rise = largest(space.comm, np.append(step, 0.0)) * effusivity / (effusivity + its_own)
            met[nodes] = np.maximum(met, own[name] + rise)[nodes]
    return heat, met


def _effusivities(system: HeatSystem) -> Floats:
    interior = system.interior
    return np.asarray(np.sqrt(np.exp(np.log(interior.table[:, :-1]).mean(axis=1)) * interior.heat_capacities))


def _linked(system: HeatSystem, nodes: Mask) -> Mask:
    """The nodes at the ends of the contacts, ties and joints that lead away from these."""
    noise = np.random.default_rng(system.comm.rank).random(len(nodes))
    heat, usual = (np.abs(system.through_links(each) + np.zeros(len(nodes))) for each in (1.0 * nodes, noise))
    return np.asarray(heat > 1e-9 * usual)


def _at_steps(system: HeatSystem, starts: Mapping[str, float]) -> Mask:
    """The nodes that regions of different starts share, or by which a contact, a tie or a joint links them."""
    space = system.space
    found = np.zeros(space.size, dtype=bool)
    for temperature in sorted(set(starts.values())):
        inside, outside = np.zeros((2, space.size), dtype=bool)
        for name, nodes in space.region_nodes.items():
            (inside if starts.get(name) == temperature else outside)[nodes] = True
        found |= (inside & outside) | _linked(system, inside)
    return found


def _crossing_time(system: HeatSystem, nodes: Mask, masses: Floats, stiffnesses: Floats) -> float:
    """That of the slowest cells at some nodes, from each cell's matrices."""
    space, times = system.space, [np.zeros(1)]
    for index in range(len(space.region_nodes)):
        cells = space.domain.cell_regions == index
        capacity, conductance = (
            space.add_up(space.cell_dofs[cells], np.einsum("cii->ci", each)[cells])[nodes]
            for each in (masses, stiffnesses)
        )
        times.append(capacity[conductance > 0] / conductance[conductance > 0])
    factor = _ON_A_GRID if space.domain.layout.cut else _OF_NODE_TIME[space.degree]
    return factor * largest(space.comm, np.concatenate(times))


def _lacking_heat(system: HeatSystem, masses: Floats, own: Mapping[str, Floats], field: Floats) -> Floats:
    """The joules by which each node of a field falls short of the regions' own fields."""
    space = system.space
    short = np.zeros(space.cell_dofs.shape)
    for index, wanted in enumerate(own.values()):
        cells = space.domain.cell_regions == index
        short[cells] = space.with_ghosts(wanted - field)[space.cell_dofs[cells]]
    heat = space.add_up(space.cell_dofs, np.einsum("cij,cj->ci", masses, short))
    for store in system.interior.storage.stores if system.interior.storage else ():
        heat[store.nodes] += store.gain(field, own[store.name])
    return heat
