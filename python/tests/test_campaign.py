import json
import math
import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy.optimize import minimize

import sifopt

PROBLEMS = ["rosenbrock", ("valley", {"N": 4}), "beale", "powell"]


def run(*arguments):
    script = Path(sys.executable).with_name("sifopt")
    return json.loads(subprocess.run([script, *arguments, "--json"], capture_output=True, check=True).stdout)


def rows_in(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_rows_merge_with_those_of_bench():
    solvers = {
        "trust-exact": lambda p: minimize(**p.to_scipy("trust-exact"), tol=1e-7),
        "idle": lambda p: p.x0,
    }
    with ThreadPoolExecutor(2) as pool:
        rows = sifopt.campaign(PROBLEMS, solvers, "python.jsonl", executor=pool)
    assert [row["status"] for row in rows] == ["converged", "not_converged"] * 4
    assert rows[0]["evaluations"]["hessians"] >= rows[0]["iterations"] / 2 > 1
    assert run("bench", "valley", "-p", "N=4", "--out", "bench.jsonl")["status"] == "converged"
    report = run("report", "python.jsonl", "bench.jsonl")
    assert report["problems"] == 4
    assert {solver["solver"]: solver["solved"] for solver in report["solvers"]} == {
        "auto": 1,
        "idle": 0,
        "trust-exact": 4,
    }


def test_a_solver_is_not_taken_at_its_word():
    solvers = {
        "boastful": lambda p: {"x": [0.5, 0.5], "success": True},
        "wrong multipliers": lambda p: {"x": [1, 2], "y": [0, 2], "success": True},
        "right multipliers": lambda p: {"x": [1, 2], "y": [0, -2]},
        "overflowing": lambda p: [1e200, 1e200],
        "sifopt": sifopt.Problem.solve,
    }
    rows = sifopt.campaign(sifopt.load("can"), solvers, "r.jsonl")
    assert [row["status"] == "converged" for row in rows] == [False, False, True, False, True]
    assert rows_in("r.jsonl")[3]["objective"] == "Infinity"


def test_missing_multipliers_are_estimated():
    solvers = {
        "feasible start": lambda p: {"x": p.x0, "success": True},
        "modest": lambda p: {"x": [1, 2], "success": False},
        # Both constraints are active here, and one multiplier would have the wrong sign.
        "vertex": lambda p: [(2 / 3) ** (1 / 3), 3 * (2 / 3) ** (1 / 3)],
    }
    rows = sifopt.campaign("can", solvers, "r.jsonl")
    assert [row["status"] for row in rows] == ["not_converged", "converged", "not_converged"]
    assert [row.get("claims_success") for row in rows] == [True, False, None]
    assert all(row["infeasibility"] < 1e-12 for row in rows)
    assert rows[1]["optimality"] < 1e-12 < 1e-2 < min(rows[0]["optimality"], rows[2]["optimality"])


def test_multipliers_are_found_at_a_degenerate_vertex_with_an_active_bound():
    # Minimize x + 2y with x + y >= 1, 2x + 2y >= 2, x <= 1 and y >= 0. The solution is (1, 0).
    Path("p.mps").write_text(
        "NAME P\nROWS\n N F\n G A\n G B\n L C\nCOLUMNS\n X F 1 A 1\n X B 2 C 1\n Y F 2 A 1\n Y B 2\n"
        "RHS\n R A 1 B 2\n R C 1\nENDATA\n"
    )
    solvers = {"best": lambda p: [1, 0], "near": lambda p: [1 - 1e-7, 2e-7], "other": lambda p: [0, 1]}
    rows = sifopt.campaign("p.mps", solvers, "r.jsonl")
    assert [row["status"] for row in rows] == ["converged", "converged", "not_converged"]


def test_a_history_holds_the_feasible_improvements():
    def walker(problem):
        for x in ([2, 1], [0.5, 0.5], [3, 1], [1, 2.5], [1, 2]):
            problem.objective(x)
        return {"x": x, "notes": {"steps": np.arange(2), "gap": math.nan}}

    solvers = {"walker": walker, "sifopt": sifopt.Problem.solve}
    assert "history" not in sifopt.campaign("can", solvers, "r.jsonl")[0]
    walk, solve = sifopt.campaign("can", solvers, "r.jsonl", history=True)
    np.testing.assert_allclose(walk["history"], [[1, 12 * math.pi], [4, 7 * math.pi], [5, 6 * math.pi]])
    assert walk["start_objective"] == pytest.approx(12 * math.pi)
    assert walk["notes"] == {"steps": [0, 1], "gap": "NaN"}
    assert 1 < solve["history"][-1][0] <= solve["evaluations"]["values"]
    assert solve["history"][-1][1] == pytest.approx(6 * math.pi, rel=1e-5)


def test_an_exception_or_a_time_limit_costs_one_row():
    def endless(problem):
        while True:
            problem.objective(problem.x0)

    solvers = {"raising": lambda p: 1 / 0, "endless": endless, "shapeless": lambda p: [1]}
    rows = sifopt.campaign("rosenbrock", solvers, "r.jsonl", time_limit=0.05)
    assert [row["status"] for row in rows] == ["failed", "time_limit", "failed"]
    assert rows[0]["error"]["message"].startswith("ZeroDivisionError")


def test_a_problem_that_would_crash_slsqp_costs_one_row():
    Path("p.mps").write_text("NAME P\nROWS\n N F\n E A\n E B\nCOLUMNS\n X A 1 B 2\nENDATA\n")
    (row,) = sifopt.campaign("p.mps", {"slsqp": lambda p: minimize(**p.to_scipy("SLSQP"))}, "r.jsonl")
    assert "more equations than variables" in row["error"]["message"]


def test_a_solver_that_exits_costs_one_row():
    solvers = {"quitter": lambda p: sys.exit(3), "sifopt": lambda p: p.solve(max_iterations=1e3)}
    assert [row["status"] for row in sifopt.campaign("beale", solvers, "r.jsonl")] == ["failed", "converged"]


def test_problems_of_one_name_are_told_apart_by_their_contents():
    def write(bound):
        Path("p.mps").write_text(f"NAME P\nROWS\n N F\nCOLUMNS\n X F 1\nBOUNDS\n LO B X {bound}\nENDATA\n")
        return sifopt.load("p.mps")

    def objectives(problems):
        return [row["objective"] for row in sifopt.campaign(problems, {"s": sifopt.Problem.solve}, "r.jsonl")]

    first = write(1)
    assert objectives("p.mps") == [1]
    second = write(2)
    assert objectives("p.mps") == [2]
    assert objectives([first, second]) == [1, 2]


def test_an_interrupted_campaign_resumes():
    solved = []

    def solver(problem):
        solved.append(problem.name)
        if len(solved) == 3:
            raise KeyboardInterrupt
        return problem.solve()

    with pytest.raises(KeyboardInterrupt):
        sifopt.campaign(PROBLEMS, {"sifopt": solver}, "r.jsonl")
    with Path("r.jsonl").open("a") as file:
        file.write('{"schema":1,"probl')
    rows = sifopt.campaign(PROBLEMS, {"sifopt": solver}, "r.jsonl")
    assert solved == ["ROSENBROCK", "VALLEY", "BEALE", "BEALE", "POWELL"]
    assert rows_in("r.jsonl") == rows


def test_a_broken_pool_blames_no_run():
    pool = ProcessPoolExecutor(1, initializer=os._exit, initargs=(1,))
    with pool, pytest.raises(BrokenExecutor):
        sifopt.campaign(PROBLEMS, {"sifopt": sifopt.Problem.solve}, "r.jsonl", executor=pool)
    assert rows_in("r.jsonl") == []


def test_dask_finishes_a_campaign_whose_worker_is_killed(tmp_path):
    mark = tmp_path / "killed"

    def solver(problem):
        if problem.name == "BEALE" and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), 9)
        return problem.solve()

    problems = [*PROBLEMS, sifopt.load("can")]
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        rows = sifopt.campaign(problems, {"sifopt": solver}, "r.jsonl", executor=client.get_executor())
    assert mark.exists()
    assert [row["status"] for row in rows] == ["converged"] * 5
    assert len(rows_in("r.jsonl")) == 5
