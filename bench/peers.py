"""What a user would pick instead, each run in its own process under a time limit.

Times cover set-up and solve, not reading the file. Each peer runs on one core.
Needs Debian's python3-scipy, python3-igraph and python3-petsc4py-real.
"""
# mypy: disable-error-code=import
import glob
import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

os.environ.setdefault("PETSC_DIR", next(iter(glob.glob("/usr/lib/petscdir/petsc*/*-real")), ""))
os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.append(os.environ["PETSC_DIR"] + "/lib/python3/dist-packages")

import numpy as np  # noqa: E402

from families import Array, Sparse, laplacian  # noqa: E402


class Outcome(NamedTuple):
    seconds: float
    error: float
    iterations: int


Settings: TypeAlias = dict[str, str | int]
Outcomes: TypeAlias = dict[str, Outcome | None]

TOL = 1e-8
BALANCED = 1e-6
AMG: Settings = {"ksp_type": "gmres", "pc_type": "hypre"}
SOLVERS: dict[str, Settings] = {
    "gmres+boomeramg-hmis": {
        **AMG,
        "pc_hypre_boomeramg_coarsen_type": "HMIS",
        "pc_hypre_boomeramg_interp_type": "ext+i",
        "pc_hypre_boomeramg_P_max": 4,
    },
    "bicgstab+jacobi": {"ksp_type": "bcgs", "pc_type": "jacobi"},
    "bicgstab+ilu0": {"ksp_type": "bcgs", "pc_type": "ilu"},
    "gmres+boomeramg": AMG,
    "umfpack": {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "umfpack"},
    "mumps": {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
}


def right_hand_side(L: Sparse) -> Array:
    """Gaussian noise with mean zero: every frequency is present."""
    b = np.random.default_rng(7).normal(size=L.shape[0])
    return b - b.mean()


def grounded_solve(L: Sparse, b: Array, options: Settings, tol: float) -> tuple[Outcome, Array]:
    """Grounds the heaviest vertex, as these solvers want a nonsingular matrix."""
    from petsc4py import PETSc

    A = L.copy()
    heaviest = A.diagonal().argmax()
    A[heaviest, heaviest] *= 2
    M = PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data))
    x, rhs = M.createVecs()
    rhs.array[:] = b
    for key, value in options.items():
        PETSc.Options()[key] = value
    ksp = PETSc.KSP().create()
    ksp.setOperators(M)
    ksp.setTolerances(rtol=tol, max_it=100000)
    ksp.setFromOptions()
    if options["ksp_type"] != "preonly":
        ksp.setPCSide(PETSc.PC.Side.RIGHT)
    start = time.perf_counter()
    ksp.solve(rhs, x)
    seconds = time.perf_counter() - start
    return Outcome(seconds, float(np.linalg.norm(A @ x.array - b) / np.linalg.norm(b)), ksp.getIterationNumber()), x.array.copy()


def petsc(L: Sparse, b: Array, options: Settings) -> Outcome:
    return grounded_solve(L, b, options, TOL)[0]


def imbalance(W: Sparse, p: Array) -> float:
    """The worst relative gap between the flow into a state and the flow out of it."""
    out = p * np.asarray(W.sum(axis=1)).ravel()
    return np.max(abs(W.T @ p - out) / out) if (p > 0).all() else np.inf


def stationary(W: Sparse, options: Settings) -> Outcome:
    L = laplacian(W)
    b = np.zeros(L.shape[0])
    b[L.diagonal().argmax()] = 1
    outcome, x = grounded_solve(L, b, options, 1e-12)
    return outcome._replace(error=imbalance(W, x / x.sum()))


def pagerank_step(W: Sparse, damping: float) -> Callable[[Array], Array]:
    out = np.asarray(W.sum(axis=1)).ravel()
    scale, back, n = np.divide(1, out, out=np.zeros_like(out), where=out > 0), W.T.tocsr(), len(out)

    def step(x: Array) -> Array:
        y = damping * (back @ (x * scale))
        return y + (1 - y.sum()) / n

    return step


def pagerank_error_bound(W: Sparse, damping: float, x: Array) -> float:
    """An upper bound on the 1-norm distance from x to the true PageRank vector."""
    W, x = W.astype(np.longdouble), x.astype(np.longdouble)
    return float(np.abs(pagerank_step(W, damping)(x) - x).sum() / (1 - damping))


def prpack(W: Sparse, damping: float) -> Outcome:
    import igraph

    warnings.filterwarnings("ignore", "Damping factor")  # the error is measured below
    edges = W.tocoo()
    g = igraph.Graph(W.shape[0], np.column_stack([edges.row, edges.col]).tolist(), directed=True)
    weights = None if (edges.data == 1).all() else edges.data.tolist()
    start = time.perf_counter()
    x = g.pagerank(damping=damping, weights=weights)
    return Outcome(time.perf_counter() - start, pagerank_error_bound(W, damping, np.array(x)), 0)


def power(W: Sparse, damping: float) -> Outcome:
    start = time.perf_counter()
    step, x, rounds = pagerank_step(W, damping), np.full(W.shape[0], 1 / W.shape[0]), 0
    while np.abs((y := step(x)) - x).sum() > TOL * (1 - damping):
        x, rounds = y, rounds + 1
    return Outcome(time.perf_counter() - start, pagerank_error_bound(W, damping, y), rounds)


def limited(seconds: float, job: Callable[..., Outcome], *args: Any) -> Outcome | None:
    """The outcome of the job, or None where it died or ran out of time."""
    receive, send = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.Process(target=lambda: send.send(job(*args)))
    child.start()
    send.close()
    try:
        return receive.recv() if receive.poll(seconds) else None
    except EOFError:
        return None
    finally:
        child.kill()
        child.join()


def race(jobs: dict[str, tuple[Any, ...]], seconds: float, good: float) -> Outcomes:
    """Runs every job. Once one has a good answer, the rest get little more than its time."""
    results: Outcomes = {}
    for name, (job, *args) in jobs.items():
        r = results[name] = limited(seconds, job, *args)
        if r and r.error <= good:
            seconds = min(seconds, 1.2 * r.seconds + 2)
    return results


def solve_all(W: Sparse, seconds: float) -> Outcomes:
    L = laplacian(W)
    b = right_hand_side(L)
    return race({name: (petsc, L, b, options) for name, options in SOLVERS.items()}, seconds, 2 * TOL)


def stationary_all(W: Sparse, seconds: float) -> Outcomes:
    return race({name: (stationary, W, options) for name, options in SOLVERS.items()}, seconds, BALANCED)


def pagerank_all(W: Sparse, damping: float, seconds: float) -> Outcomes:
    return {job.__name__: limited(seconds, job, W, damping) for job in (prpack, power)}
