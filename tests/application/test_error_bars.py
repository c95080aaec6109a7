"""Error bars, against exact solutions."""

import json
from dataclasses import replace

import exact_cases
import meshio
import numpy as np
import pytest
import tomli_w
from exact_cases import PROBE, errors_and_bars, flat, held, mm

from somatherm import Case, refine
from somatherm.analysis.convergence.richardson import converge
from somatherm.reporting.convergence_table import with_error
from somatherm.simulation.quantities import verdict_of


def entry_of(problem, **options):
    return refine(Case(problem.document), **options)["numerical_error"]["quantities"][problem.key]


def written(tmp_path, document):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(document))
    return "case.toml"


def test_bars_hold_the_true_error_without_being_wide():
    rows = list(errors_and_bars())
    assert len(rows) >= 10
    assert [name for name, error, bar in rows if error > bar] == []
    assert np.median([bar / error for _, error, bar in rows]) < 10


def test_a_power_law_gives_its_order_limit_and_index():
    found = converge([5 + 0.3 * h**2 for h in (1, 0.5, 0.25)], 2, 1e-12)
    assert (found.behaviour, found.order, found.extrapolated) == (
        "asymptotic",
        pytest.approx(2),
        pytest.approx(5),
    )
    assert found.gci == pytest.approx(1.25 * 0.3 / 16)
    assert found.error(0) == pytest.approx(0.3 + 0.25 * 0.3 / 16)


def test_unequal_ratios_give_the_same_order():
    found = converge([5 + 0.3 / n**1.5 for n in (1, 2, 3)], 2, 1e-12, ratios=(2, 1.5))
    assert (found.order, found.extrapolated) == pytest.approx((1.5, 5))
    assert found.gci == pytest.approx(1.25 * 0.3 / 3**1.5)


def test_a_refinement_of_three_serves_where_four_is_too_large():
    problem = exact_cases.heated_square()
    errors = refine(Case(problem.document | {"mesh": {}}), max_unknowns=15_000)["numerical_error"]
    assert [each["refinement"] for each in errors["meshes"]] == [1, 2, 3]
    in_space = errors["quantities"][problem.key]["space"]
    assert in_space["order"] == pytest.approx(4, abs=0.3)
    assert abs(in_space["values"][-1] - problem.exact) <= in_space["gci"]


@pytest.mark.parametrize(
    ("values", "behaviour", "least"),
    [
        ([1.0, 1.4, 1.3], "oscillating", 0.1),
        ([1.0, 1.1, 1.3], "diverging", 2.0),
        ([1.0, 1.4, 1.4], "irregular", 0.01),
        ([1 + h**0.5 for h in (1, 0.5, 0.25)], "irregular", 0.5),
        ([1.0, 1.1], "two levels", 0.3),
    ],
)
def test_convergence_that_is_not_asymptotic_is_named_and_widens_the_bar(values, behaviour, least):
    found = converge(values, 3, 1e-6)
    assert found.behaviour == behaviour and found.gci >= least


def test_time_steps_converge_at_second_order():
    problem = exact_cases.pulsed_tissue()
    in_time = entry_of(replace(problem, document=problem.document | {"solver": {"reduce": False}}))["time"]
    assert in_time["order"] == pytest.approx(2, abs=0.4)
    assert abs(in_time["extrapolated"] - problem.exact) < abs(in_time["values"][-1] - problem.exact)


def test_a_peak_between_the_nodes_of_all_meshes_is_found():
    ends = {"cold": held("left", 20), "warm": held("right", 21)}
    document = flat(exact_cases.SLAB, ends, regions={"slab": {"power_density": "2e5 W/m^3"}})
    entry = entry_of(exact_cases.Problem(document, "max_degC", 20 + 81**2 / 320))
    assert entry["space"]["convergence"] == "settled"
    assert entry["value"] == pytest.approx(20 + 81**2 / 320, abs=1e-6)


def test_singular_places_are_told_from_smooth_ones():
    rim = exact_cases.heated_strip()
    rim.document["probes"]["inside"] = mm(10, 10)
    errors = refine(Case(rim.document))["numerical_error"]
    assert {key for key, entry in errors["quantities"].items() if entry["singular"]} == {PROBE}
    assert any("Singular corner at probe p" in note for note in errors["notes"])


def test_a_limit_at_the_rim_of_a_contact_is_singular():
    """Hot walls round a cooled block: the support is warmest where the block's edge meets it."""
    document = flat(
        {"support": (0, 20, 0, 10), "block": (0, 6, 10, 14)},
        {"sink": held("bottom", 20), "hot": held("flank", 60)},
        refinement=0.5,
        surfaces={"flank": {"exposed": "block", "box": {"x": mm(6, 6)}}},
        limits={"support": {"on": "support", "max": "70 degC"}},
    )
    assert refine(Case(document))["numerical_error"]["quantities"]["limits.support.value"]["singular"]


def test_a_mesh_file_is_only_split_and_at_the_size_limit_compared_with_linear_elements(tmp_path):
    x, y = np.meshgrid(np.linspace(1, 20, 9), np.linspace(0, 10, 3))
    corners = np.arange(27).reshape(3, 9)[:-1, :-1].reshape(-1, 1)
    points = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
    meshio.write_points_cells(tmp_path / "tube.vtu", points, [("quad", corners + np.array([0, 1, 10, 9]))])
    problem = exact_cases.tube_wall()
    geometry = {key: value for key, value in problem.document["geometry"].items() if key != "blocks"}
    geometry |= {"kind": "mesh", "file": "tube.vtu", "unit": "mm"}
    case = Case(
        problem.document | {"geometry": geometry, "mesh": {}, "regions": {"solid": {"material": "solid"}}},
        tmp_path,
    )
    for limit, levels in ((None, [(1, 2), (2, 2), (4, 2)]), (100, [(1, 1), (1, 2)])):
        result = refine(case, max_unknowns=limit)
        errors = result["numerical_error"]
        assert [(each["refinement"], each["degree"]) for each in errors["meshes"]] == levels
        assert abs(result[PROBE] - problem.exact) <= errors["quantities"][PROBE]["error"]
    assert "size limit of 100" in result.warnings[0]


@pytest.mark.parametrize(
    ("build", "tolerance"), [("needle_in_tissue", 0.005), ("flux_into_a_half_space", 0.002)]
)
def test_run_refines_until_the_tolerance_is_met(cli, tmp_path, build, tolerance):
    problem = getattr(exact_cases, build)()
    figures = cli("run", written(tmp_path, problem.document), "--tolerance", f"{tolerance} K", "--json").json
    entry = figures["numerical_error"]["quantities"][problem.key]
    assert figures["numerical_error"]["met"]
    assert abs(entry["value"] - problem.exact) <= entry["error"] <= tolerance
    limits = [part["extrapolated"] for part in (entry["space"], entry["time"]) if part and part["order"]]
    assert limits == pytest.approx([problem.exact] * len(limits), abs=tolerance)
    assert json.loads((tmp_path / "results/case/result.json").read_text()) == figures


def test_run_says_why_a_tolerance_is_out_of_reach(cli, tmp_path):
    case = written(tmp_path, exact_cases.heated_strip().document)
    done = cli("run", case, "--tolerance", "0.1 mK", "--max-unknowns", 2000)
    assert done.status == 1
    assert "size limit of 2,000" in done.err and "singular corner" in done.err
    assert not json.loads((tmp_path / "results/case/result.json").read_text())["numerical_error"]["met"]


def test_a_limit_inside_the_bar_is_too_close_to_call(cli, tmp_path):
    problem = exact_cases.fat_over_muscle()
    limit = f"limits.skin.max={problem.exact:.4f}degC"
    done = cli("run", written(tmp_path, problem.document), "--set", limit, "--tolerance", "0.5 K", "--check")
    assert done.status == 3 and "too close to call" in done.out
    assert [verdict_of(42, error, 43) for error in (0.9, 1.1, None)] == ["pass", *["too close to call"] * 2]
    assert verdict_of(44, 0.9, 43) == "fail"


@pytest.mark.parametrize(
    ("tolerance", "mend"), [("0.05", "has no unit"), ("1 W", "temperature difference"), ("0 K", "at least")]
)
def test_a_bad_tolerance_is_refused(cli, tolerance, mend):
    done = cli("run", "wearable", "--tolerance", tolerance)
    assert done.status == 2 and "--tolerance" in done.err and mend in done.err


def test_a_printed_bar_is_never_smaller_than_the_bar():
    assert with_error(43.0326, 0.01201, "degC") == "43.033 ± 0.013 °C"
    assert with_error(1.5, 1e-6, "K") == "1.5000 ± 0.0001 K"
