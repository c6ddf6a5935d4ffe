import os
import pickle
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import opflab
from opflab.systems.catalog import OPF_SYSTEMS, load_system
from opflab.systems.opf.evaluation import assessment, kernel_flow
from opflab.systems.powerflow import blocks
from opflab.systems.powerflow.lanes import first_lanes, lane_array
from opflab.systems.powerflow.pattern import analyse


def random_points(problem, n, seed=0):
    return np.random.default_rng(seed).uniform(problem.lower, problem.upper, (n, len(problem.lower)))


@pytest.mark.parametrize("system", OPF_SYSTEMS)
def test_a_candidate_gets_the_same_bits_whatever_shares_its_batch(system):
    problem = opflab.problem(system, {"objective": {"cost": 1, "loss": 1, "l_index": 1}})
    X = random_points(problem, 45)
    X[3], X[17, 0], X[20, -1] = np.nan, 1e6, 0  # failing neighbours too
    together = problem.evaluate(X)
    order = np.random.default_rng(1).permutation(len(X))
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(copy.evaluate(X[order]).objective, together.objective[order])
    np.testing.assert_array_equal([problem.evaluate(x).objective[0] for x in X], together.objective)
    np.testing.assert_array_equal([problem.evaluate(x).violation[0] for x in X], together.violation)
    assert np.isinf(together.objective[[3, 17]]).all()
    assert not together.feasible[[3, 17]].any()
    assert np.isfinite(together.objective).sum() >= 40


@pytest.mark.parametrize("system", ["ieee30-res", "ieee57-res", "ieee118"])
def test_the_same_bits_among_candidates_that_switch_often_or_collapse(system, monkeypatch):
    monkeypatch.setattr(kernel_flow, "_MANY_BUSES", 50)  # so that two of them solve a lone one in one lane
    problem, rng = opflab.problem(system, "cost"), np.random.default_rng(0)
    upper_share = rng.random((1500, 1))
    X = np.where(rng.random((1500, len(problem.lower))) < upper_share, problem.upper, problem.lower)
    X[::3] = random_points(problem, 500)
    scores, order = problem.evaluate(X), rng.permutation(len(X))
    assert 5 < np.isinf(scores.violation).sum() < 750
    for rows in (order, *order[:200, None]):
        again = problem.evaluate(X[rows])
        np.testing.assert_array_equal(again.objective, scores.objective[rows])
        np.testing.assert_array_equal(again.violation, scores.violation[rows])


COMPILE_ONLY = """
import pickle, sys
from opflab.jit import specialised
from opflab.packed import packed
from opflab.systems.powerflow import newton
for parts in pickle.load(sys.stdin.buffer):
    specialised(newton.solve, *map(packed, parts))
print(len(newton.solve.signatures))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="AVX-512 is an x86 extension")
def test_the_solver_compiles_for_avx512_in_eight_lanes_and_in_one(tmp_path):
    flow = kernel_flow.KernelFlow(opflab.problem("ieee30", "cost").model)
    works = (flow._exact, flow._rough)
    target = {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", COMPILE_ONLY],
        input=pickle.dumps([(flow._grid, *works), (flow._grid, *first_lanes(*works))]),
        env=os.environ | target,
        capture_output=True,
        check=False,
    )
    assert done.stdout.strip() == b"2", done.stderr.decode()


@pytest.mark.parametrize("system", ["ieee30", "ieee30-res", "ieee57-wind", "ieee118"])
def test_margins_are_smooth_enough_for_finite_differences(system):
    problem = opflab.problem(system, "cost")
    start, end = random_points(problem, 2)
    margins = problem.evaluate(start + 1e-7 * np.arange(40)[:, None] * (end - start), limits=True).margins
    # On a smooth curve these are about 1e-21, so they measure the noise.
    assert np.abs(np.diff(margins, 3, axis=0)).max() < 2e-11


@pytest.mark.parametrize("system", OPF_SYSTEMS)
def test_compiled_totals_agree_with_the_limit_by_limit_account(system):
    for case in load_system(system).case_names:
        problem = opflab.problem(system, case, steps={"tap": 0.0125, "mvar": 1})
        X = random_points(problem, 10)
        flow, scores = problem.flow(X), problem.evaluate(X)
        solved, terms = flow.converged, problem.quantities(X, flow)
        expected = [sum(w * terms[t] for t, w in weights.items()) for weights in problem.model.objectives]
        broken = assessment.broken_amounts(assessment.limit_groups(problem.model, X, flow))[solved]
        assert solved.sum() >= 5
        np.testing.assert_allclose(
            scores.objective.reshape(10, -1).T[:, solved], np.array(expected)[:, solved], 1e-7
        )
        np.testing.assert_allclose(scores.violation[solved], broken.sum(axis=1), atol=1e-7)
        np.testing.assert_allclose(scores.penalty[solved], 1e9 * (broken**2).sum(axis=1), rtol=1e-5)


def test_block_lu_solves_like_numpy_and_notices_a_vanishing_pivot():
    rng, n = np.random.default_rng(0), 6
    pattern = analyse(n, np.array([0, 1, 2, 3, 4, 5, 0]), np.array([1, 2, 3, 4, 5, 0, 3]))
    factors, free, unknowns = (
        lane_array(np.zeros(4 * (n + 2 * len(pattern.later)))),
        lane_array(np.zeros(2 * n)),
        lane_array(np.zeros(2 * n)),
    )
    dense = np.zeros((2 * n, 2 * n))
    for i in range(n):
        for entry in range(pattern.row_start[i], pattern.row_start[i + 1]):
            j, k = pattern.column[entry], pattern.block[entry]
            dense[2 * i : 2 * i + 2, 2 * j : 2 * j + 2] = block = rng.normal(size=(2, 2)) + 9 * (
                i == j
            ) * np.eye(2)
            factors[4 * k : 4 * k + 4] = block.reshape(4, 1)
    first = pattern.pivot[0]
    factors[4 * first : 4 * first + 4, 1] = [1, 2, 2, 4 + 1e-15]
    free[:], unknowns[:] = 1, (right := rng.normal(size=2 * n))[:, None]
    free[5, 2] = 0

    blocks.factorise(pattern, factors, free)
    blocks.substitute(pattern, factors, unknowns)

    np.testing.assert_allclose(unknowns[:, 0], np.linalg.solve(dense, right))
    assert np.isnan(unknowns[:, 1]).all()
    kept = np.arange(2 * n) != 5
    np.testing.assert_allclose(unknowns[kept, 2], np.linalg.solve(dense[kept][:, kept], right[kept]))
    assert unknowns[5, 2] == 0


def test_switching_holds_reactive_limits_and_constraining_reports_them():
    switched, constrained = (
        opflab.problem("ieee30-res", "cost", q_limits=q) for q in ("switch", "constrain")
    )
    x = switched.model.typical_point.copy()
    x[switched.names.index("V8")] = 1.1
    assert switched.assess(x).state["q_mvar"]["8"] == pytest.approx(40)
    assert switched.assess(x).state["vm_pu"]["8"] < 1.09
    assert constrained.assess(x).state["vm_pu"]["8"] == pytest.approx(1.1)
    assert ("reactive", "bus 8", 40) in [
        (v.kind, v.element, v.limit) for v in constrained.assess(x).violations
    ]


CACHED = """
from opflab.jit import compiled
from opflab.callee import offset

@compiled
def shifted(x):
    return x + offset()
"""
CALLS = "from opflab.caller import shifted as f; print(*sorted(f(x) for x in {}), len(f.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A copy of the cache's code, with two small compiled modules."""
    folder = tmp_path / "opflab"
    folder.mkdir()
    (folder / "__init__.py").touch()
    shutil.copy(Path(opflab.__file__).with_name("jit.py"), folder)
    (folder / "caller.py").write_text(CACHED)
    (folder / "callee.py").write_text(
        "from opflab.jit import compiled\n@compiled\ndef offset():\n    return 1\n"
    )
    return folder


def call_from(package, arguments="(1, 2.5)", **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", CALLS.format(arguments)]
    return subprocess.Popen(
        command, cwd=package.parent, env=inherited | environment, stdout=subprocess.PIPE, text=True
    )


def test_the_compile_cache_survives_cold_workers_damage_and_edits(package):
    workers = [call_from(package, order) for order in ("(1, 2.5)", "(2.5, 1)", "(1, 2.5)")]
    assert [worker.communicate()[0].split()[:2] for worker in workers] == [["2", "3.5"]] * 3
    assert call_from(package).communicate()[0] == "2 3.5 2\n"

    (package / "callee.py").write_text((package / "callee.py").read_text().replace("1", "10"))
    assert call_from(package).communicate()[0] == "11 12.5 0\n"

    for file in (package / "__pycache__").glob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert call_from(package).communicate()[0] == "11 12.5 0\n"


WAITS = """
from pathlib import Path
from filelock import FileLock
from opflab.caller import shifted
from opflab.jit import while_waiting

def chore():
    print("chore")
    other.release()

Path(shifted._cache.cache_path).mkdir(exist_ok=True)
other = FileLock(Path(shifted._cache.cache_path, shifted._cache._impl.filename_base + ".lock"))
other.acquire()
with while_waiting(iter([chore, chore])):
    print(shifted(1))
"""


def test_a_process_does_chores_while_another_compiles_and_not_once_it_is_cached(package):
    command = [sys.executable, "-B", "-c", WAITS]
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    printed = [subprocess.check_output(command, cwd=package.parent, env=inherited, text=True) for _ in "12"]
    assert printed == ["chore\n2\n", "2\n"]


def test_compiled_code_runs_where_no_cache_can_be_written(package):
    # A file in each folder's place stops root too, which permissions would not.
    blocked = package / "__pycache__"
    blocked.touch()
    assert call_from(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).communicate()[0] == "2 3.5 0\n"


@pytest.mark.parametrize(
    ("imported", "expression"),
    [
        ("from opflab.constants import NUMBER", "NUMBER"),
        ("from opflab.constants import TABLE", "TABLE[0]"),
        ("from opflab import constants", "constants.PAIR[1]"),
    ],
)
def test_the_compile_cache_notices_an_edited_constant_of_another_file(package, imported, expression):
    constants = "import numpy\nNUMBER = {0}\nTABLE = numpy.array([{0}])\nPAIR = (0, {0})\n"
    (package / "callee.py").write_text(
        f"from opflab.jit import compiled\n{imported}\n@compiled\ndef offset():\n    return {expression}\n"
    )
    for value, expected in ((1, "2 0\n"), (10, "11 0\n")):
        (package / "constants.py").write_text(constants.format(value))
        assert call_from(package, "(1,)").communicate()[0] == expected
