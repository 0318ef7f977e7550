import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import sifopt

TESTDATA = Path(__file__).parents[2] / "sif-eval" / "testdata"


def test_a_problem_has_the_data_of_its_file():
    can = sifopt.load("can")
    assert (can.name, can.kind, can.n, can.m) == ("CAN", "nonlinear", 2, 2)
    assert (can.variable_names, can.constraint_names) == (("RADIUS", "HEIGHT"), ("SHAPE", "VOLUME"))
    assert_array_equal([can.x0, can.lower, can.upper], [[2, 1], [0.1, 0.1], [np.inf, np.inf]])
    assert_array_equal(
        [can.y0, can.constraint_lower, can.constraint_upper], [[0, -1], [-np.inf, 0], [0, np.inf]]
    )


def test_an_assignment_that_would_be_lost_is_reported():
    can = sifopt.load("can")
    for name in "lower", "upper", "constraint_lower", "constraint_upper":
        with pytest.raises(ValueError, match=f"`{name}` is a copy"):
            getattr(can, name)[0] = 1
    with pytest.raises(ValueError, match="read-only"):
        can.lower[:1] += 1
    with pytest.warns(sifopt.SifWarning, match="copy of `x0`"):
        can.x0[0] = 7
    assert (can.x0[0], can.lower[0]) == (2, 0.1)


@pytest.mark.filterwarnings("error")
def test_a_copy_that_is_kept_is_an_ordinary_array():
    can = sifopt.load("can")
    lower, held = can.lower, [can.x0]
    lower[0] = held[0][1] = 5
    lower[1:][0] = 6
    lower += 1
    assert_array_equal([lower, held[0], can.lower], [[6, 7], [2, 5], [0.1, 0.1]])
    results = lower + 1, pickle.loads(pickle.dumps(lower)), lower.sum(), lower @ lower
    assert list(map(type, results)) == [np.ndarray, np.ndarray, np.float64, np.float64]
    assert repr(lower) == "array([6., 7.])"


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_matrix_beyond_the_memory_raises():
    script = """
import resource, sifopt, sifopt.pycutest
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
valley = sifopt.pycutest.import_problem("valley", sifParams={"N": 20_000}, sifOptions=["-force"])
spheres = [sifopt.load("sphere", N=n, threads=1) for n in (20_000, 3000)]
for hessian, x in (valley.hess, valley.x0), *((sphere.hessian, sphere.x0) for sphere in spheres):
    try:
        hessian(x)
    except sifopt.SifError as error:
        print(error.code, str(error).split(" of memory")[0])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == [
        "memory a dense 20000 by 20000 matrix needs 3.0 GiB",
        "memory a Hessian with 200010000 entries or more needs 6.0 GiB",
        "memory a Hessian with 4501500 entries needs 480.8 MiB",
    ]


@pytest.mark.parametrize("size", [30, 30.0, np.int64(30), "30"])
def test_a_parameter_is_any_kind_of_number(size):
    assert sifopt.load(TESTDATA / "valley.sif", N=size).parameters == {"N": 30}
    assert sifopt.load("valley", {"N": size}).n == 30


def test_derivatives_are_those_that_scipy_has_for_the_same_function():
    valley = sifopt.load("valley", N=7)
    x, v = np.random.default_rng(1).normal(size=(2, 7))
    f, g = valley.objective_and_gradient(x)
    assert_allclose([f, valley.objective(x), valley.nufn(x).sum()], optimize.rosen(x))
    for gradient in g, valley.gradient(x), valley.nugr(x).sum(axis=0):
        assert_allclose(gradient, optimize.rosen_der(x))
    assert_allclose(valley.hessian(x).toarray(), optimize.rosen_hess(x))
    assert_allclose(valley.nuprd(x, v).sum(axis=0), optimize.rosen_hess_prod(x, v))
    assert_array_equal(valley.nusetup().toarray(), valley.nugr(x).toarray() != 0)


def test_a_product_is_at_its_own_point_whatever_came_before():
    valley = sifopt.load("valley", N=5)
    x, other, v = np.random.default_rng(2).normal(size=(3, 5))
    for between in [valley.gradient, valley.hessian, valley.solve, lambda at: valley.nuprd(at, v), np.sum]:
        assert_allclose(valley.hessian_product(x, v), optimize.rosen_hess_prod(x, v))
        between(other)
    x += 1
    assert_allclose(valley.hessian_product(x, v), optimize.rosen_hess_prod(x, v))


def test_constraints_enter_the_lagrangian():
    can = sifopt.load("can")
    assert_allclose(can.constraints([2, 1]), [-5, 2 * pi])
    assert_allclose(can.jacobian([2, 1]).toarray(), [[-3, 1], [4 * pi, 4 * pi]])
    assert_allclose(can.hessian([2, 1]).toarray() / pi, [[4, 2], [2, 0]])
    assert_allclose(can.hessian([2, 1], [5, 3]).toarray() / pi, [[10, 14], [14, 0]])
    assert_allclose(can.hessian_product([2, 1], [1, 2], [5, 3], weight=0) / pi, [30, 12])
    assert sifopt.load("rosenbrock").jacobian([0, 0]).shape == (0, 2)


def test_a_matrix_may_be_changed_without_harm_to_the_next():
    rosenbrock = sifopt.load("rosenbrock")
    rosenbrock.hessian([0, 0]).eliminate_zeros()
    assert_allclose(rosenbrock.hessian([1, 1]).toarray(), [[802, -400], [-400, 200]])


@pytest.mark.parametrize(
    "x", [(0, 1), np.array([0, 1]), np.float32([0, 1]), np.array([1.0, 9, 0])[::-2], np.array([0, 1], ">f8")]
)
def test_a_point_is_anything_like_an_array(x):
    assert sifopt.load("rosenbrock").objective(x) == pytest.approx(101)


def test_a_wrong_shape_is_named():
    can = sifopt.load("can")
    with pytest.raises(ValueError, match=r"x has shape \(3,\), but must have shape \(2,\)"):
        can.objective(np.zeros(3))
    with pytest.raises(ValueError, match=r"y has shape \(2, 1\)"):
        can.hessian([1, 1], np.zeros((2, 1)))
    with pytest.raises(TypeError, match="real"):
        can.gradient([1j, 1])


def test_a_bad_file_raises_its_diagnostic():
    Path("bad.sif").write_text(
        "NAME          BAD\nVARIABLES\n    X\nGROUPS\n N  COST      X         one\nENDATA\n"
    )
    with pytest.raises(sifopt.SifError, match="COST      X         one") as caught:
        sifopt.load("bad.sif")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, str(error)) == ("bad.sif", 5, str(caught.value))
    with pytest.raises(sifopt.SifError, match="did you mean rosenbrock"):
        sifopt.load("rosenbrok")
    with pytest.raises(ValueError, match="`auto` or `file`"):
        sifopt.load("can", derivatives="exact")


def test_a_warning_is_a_python_warning(monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("SIFOPT_CACHE", "file/cache")
    with pytest.warns(sifopt.SifWarning, match="not cached"):
        sifopt.load("can")


def test_a_problem_pickles_without_its_file():
    Path("own.sif").write_text((TESTDATA / "kepler.sif").read_text())
    problem = sifopt.load("own.sif", elements="split", cache=False)
    Path("own.sif").unlink()
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.info == problem.info
    assert_array_equal(copy.nugr(copy.x0).toarray(), problem.nugr(problem.x0).toarray())


def test_threads_share_a_problem():
    valley = sifopt.load("valley", N=2000)
    points = np.random.default_rng(3).normal(size=(64, 2000))
    with ThreadPoolExecutor(8) as pool:
        assert_allclose(list(pool.map(valley.objective, points)), optimize.rosen(points.T))


@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_a_forked_process_evaluates_a_problem_that_used_threads():
    valley = sifopt.load("valley", N=300_000, threads=2)
    expected = valley.objective_and_gradient(valley.x0)[0]
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(valley.objective_and_gradient(valley.x0)[0] != expected), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_every_method_runs_after_a_fork():
    """The parent's threads do not exist in the child, which would wait for them for ever."""
    valley = sifopt.load("valley", N=100_000, threads=2)
    with pytest.raises(ValueError, match="expected one of") as refusal:
        valley.solve(method="?")
    methods = re.findall(r"`([a-z-]+)`", str(refusal.value))
    assert {"auto", "doubly-constrained", "interior-point"} <= set(methods)

    def solve_with_each():
        return [valley.solve(method=method, max_iterations=1).objective for method in methods]

    expected = solve_with_each()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(solve_with_each() != expected), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_evaluation_releases_the_gil():
    valley, may_run, has_run = sifopt.load("valley", N=100_000), threading.Event(), threading.Event()
    x, interval = valley.x0, sys.getswitchinterval()
    thread = threading.Thread(target=lambda: may_run.wait() and has_run.set())
    sys.setswitchinterval(1000)
    try:
        thread.start()
        may_run.set()
        assert any(valley.objective(x) and has_run.is_set() for _ in range(10_000))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_solve_returns_the_minimizer_and_its_multipliers():
    solution = sifopt.load("can").solve(tolerance=1e-8, max_iterations=np.int64(500), time_limit=None)
    assert solution.success
    assert_allclose([solution.x, solution.y], [[1, 2], [0, -2]], atol=1e-6)
    assert sifopt.load("rosenbrock").solve([1, 1]).iterations == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"tolerence": 1}, "tolerance"), ({"method": "best"}, "dogleg"), ({"method": "dogleg"}, "cannot take")],
)
def test_solve_refuses_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        sifopt.load("can").solve(**settings)


def test_a_callback_watches_and_stops_a_solve():
    valley, seen = sifopt.load("valley"), []
    solution = valley.solve(
        method="structured", callback=lambda step: seen.append(step) or step.iteration == 3
    )
    assert (solution.status, solution.iterations, len(seen)) == ("interrupted", 3, 3)
    assert seen[-1].objective == pytest.approx(valley.objective(seen[-1].x))
    assert len(seen[-1].radii) == valley.nusetup().shape[0]
    with pytest.raises(ZeroDivisionError):
        valley.solve(callback=lambda step: 1 / 0)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_interrupts_a_solve():
    valley = sifopt.load("valley", N=50_000)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        valley.solve(method="single")
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("method", ["trust-constr", "SLSQP", "COBYLA"])
def test_scipy_takes_bounds_and_constraints(method):
    assert_allclose(optimize.minimize(**sifopt.load("can").to_scipy(method), tol=1e-9).x, [1, 2], atol=1e-3)


@pytest.mark.parametrize("method", ["trust-constr", "SLSQP", "COBYLA", "COBYQA"])
def test_scipy_takes_fixed_variables(method):
    """The point of x + y + z = 6 with y = 4 that is nearest the origin."""
    Path("fixed.qps").write_text(
        "NAME FIXED\nROWS\n N COST\n E SUM\nCOLUMNS\n X SUM 1\n Y SUM 1\n Z SUM 1\nRHS\n R SUM 6\n"
        "BOUNDS\n FX B Y 4\nQUADOBJ\n X X 1\n Y Y 1\n Z Z 1\nENDATA\n"
    )
    assert_allclose(optimize.minimize(**sifopt.load("fixed.qps").to_scipy(method)).x, [1, 4, 1], atol=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["Nelder-Mead", "BFGS", "L-BFGS-B", "trust-exact", "trust-krylov"])
def test_scipy_gets_the_derivatives_that_its_method_uses(method):
    assert_allclose(optimize.minimize(**sifopt.load("rosenbrock").to_scipy(method)).x, [1, 1], atol=1e-3)


def test_scipy_is_not_left_to_ignore_constraints():
    with pytest.raises(ValueError, match="cannot take constraints"):
        sifopt.load("can").to_scipy("L-BFGS-B")
