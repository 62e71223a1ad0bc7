#!/usr/bin/python3 -B
"""Runs dsolve beside its peers on the same problems, and checks its answers independently.

    compare.py DSOLVE solve|stationary|pagerank|updates [--edges 1e6] [--seed 1] [--only a,b] [--data DIR] [-- FLAGS]

The ratio is the time of the fastest peer with a right answer over dsolve's `seconds`, so above 1
dsolve is ahead. For `updates` the peers start afresh, and dsolve's time is the mean of its later answers.
Needs Debian's python3-scipy, python3-igraph and python3-petsc4py-real.
"""
# mypy: disable-error-code=import
import argparse
import gzip
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import peers  # first, because it limits the threads that NumPy starts

import numpy as np
import scipy.sparse as sp

import families
from families import Array, Sparse

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
CRAWL = "graphs/cnr-2000.txt.gz"
JOBS = ("solve", "pagerank", "stationary", "updates")
PEER_SECONDS = 20
NO_PEER = "none in time"


class Failure(Exception):
    """dsolve gave no answer."""


class Dsolve:
    """The command line, run in a scratch folder."""

    def __init__(self, binary: Path | str, flags: Sequence[str] = ()) -> None:
        self.command, self.flags = str(Path(binary).resolve()), list(flags)
        self.scratch = tempfile.TemporaryDirectory()
        self.dir = Path(self.scratch.name)

    def graph(self, W: Sparse, name: str = "g.mtx") -> str:
        families.write_matrix(self.dir / name, W)
        return name

    def text(self, name: str, text: str) -> str:
        (self.dir / name).write_text(text)
        return name

    def vector(self, b: Array, name: str = "b.txt") -> str:
        return self.text(name, "".join(f"{x!r}\n" for x in b.tolist()))

    def run(self, *args: object) -> tuple[dict[str, Any], list[Array]]:
        """The statistics, with the wall time added, and the values of each answer."""
        command = [self.command, *map(str, args), "--stats", "stats.json", *self.flags]
        start = time.perf_counter()
        try:
            done = subprocess.run(command, cwd=self.dir, capture_output=True, text=True, timeout=600)
        except subprocess.TimeoutExpired as late:
            raise Failure(f"no answer in {late.timeout:.0f} s") from late
        wall = time.perf_counter() - start
        if done.returncode:
            raise Failure(f"exit {done.returncode}: {done.stderr.strip()[-200:]}")
        blocks = [b for b in done.stdout.split("\n\n") if b.strip()]
        answers = [np.array([float(line.split("\t")[1]) for line in b.strip("\n").split("\n")]) for b in blocks]
        return {**json.loads((self.dir / "stats.json").read_text()), "wall": wall}, answers


@dataclass
class Problem:
    """A question whose files have been written to the scratch folder."""

    matrix: Sparse
    args: list[object]
    error: Callable[[Array], float]  # of the last answer, as a multiple of the tolerance
    rivals: Callable[[], peers.Outcomes]
    good: float  # the largest error of a peer that counts as right

    def fastest_peer(self) -> tuple[float, str]:
        """The best peer, or the time limit as a floor where none had a right answer."""
        right = ((r.seconds, name) for name, r in self.rivals().items() if r and r.error <= self.good)
        return min(right, default=(PEER_SECONDS, NO_PEER))


@dataclass
class Run:
    """What dsolve made of a problem."""

    seconds: float
    wall: float
    method: str
    iterations: float
    error: float

    @property
    def right(self) -> bool:
        return self.error <= 1.1

    def ratio(self, peer_seconds: float) -> float:
        return peer_seconds / self.seconds if self.right else 0


def measure(tool: Dsolve, problem: Problem, *flags: object) -> Run:
    """The median of three runs, or with updates the mean of one run's later answers."""
    updating = "--updates" in problem.args
    runs = sorted((tool.run(*problem.args, *flags) for _ in range(1 if updating else 3)), key=lambda r: r[0]["seconds"])
    stats, answers = runs[len(runs) // 2]
    timed = stats["answers"][1:] if updating else [stats]
    seconds, iterations = (float(np.mean([a[key] for a in timed])) for key in ("seconds", "iterations"))
    return Run(seconds, stats["wall"], stats["method"], iterations, problem.error(answers[-1]))


def linear_system(W: Sparse, args: list[object]) -> Problem:
    L, b = families.laplacian(W), peers.right_hand_side(W)

    def error(x: Array) -> float:
        return float(np.linalg.norm(L @ x - b) / np.linalg.norm(b)) / peers.TOL

    return Problem(L, args, error, lambda: peers.solve_all(W, PEER_SECONDS), 2 * peers.TOL)


def solve(tool: Dsolve, W: Sparse) -> Problem:
    return linear_system(W, ["solve", tool.graph(W), tool.vector(peers.right_hand_side(W)), "--graph"])


def stationary(tool: Dsolve, W: Sparse) -> Problem:
    return Problem(
        families.laplacian(W),
        ["stationary", tool.graph(W), "--rates"],
        lambda p: peers.imbalance(W, p) / (2 * peers.TOL),
        lambda: peers.stationary_all(W, PEER_SECONDS),
        peers.BALANCED,
    )


def pagerank(tool: Dsolve, W: Sparse, damping: float) -> Problem:
    return Problem(
        W.T.tocsr(),
        ["pagerank", tool.graph(W), "--damping", damping],
        lambda x: peers.pagerank_error_bound(W, damping, x) / peers.TOL,
        lambda: peers.pagerank_all(W, damping, PEER_SECONDS),
        2 * peers.TOL,
    )


def updates(tool: Dsolve, W: Sparse) -> Problem:
    """Ten batches of 33 directed triangles; each batch also takes back the one before the last."""
    rng, edges, n = np.random.default_rng(3), W.tocoo(), W.shape[0]
    lines = ["?"]
    batches: list[list[tuple[int, int, float]]] = []
    for _ in range(10):
        batch = []
        for e in rng.integers(0, edges.nnz, 33):
            u, v = edges.row[e], edges.col[e]
            x = rng.choice(W.indices[W.indptr[v]:W.indptr[v + 1]])
            batch += [(p, q, float(edges.data[e])) for p, q in ((u, v), (v, x), (x, u)) if p != q]
        batches.append(batch)
        lines += [f"+ {p + 1} {q + 1} {w!r}" for p, q, w in batch]
        lines += [f"- {p + 1} {q + 1} {w!r}" for p, q, w in (batches.pop(0) if len(batches) > 2 else [])] + ["?"]
    src, dst, weights = zip(*(edge for batch in batches for edge in batch))
    after = W + sp.csr_matrix((weights, (src, dst)), shape=(n, n))
    return linear_system(after, [*solve(tool, W).args, "--updates", tool.text("u.txt", "\n".join(lines) + "\n")])


def read_edges(path: Path) -> Sparse:
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as f:
        pairs = np.loadtxt(f, dtype=np.int64, comments=("#", "%"), usecols=(0, 1))
    labels, ends = np.unique(pairs, return_inverse=True)
    return sp.csr_matrix((np.ones(len(pairs)), ends.reshape(-1, 2).T), shape=(len(labels),) * 2)


def case_names(job: str) -> list[str]:
    if job == "pagerank":
        return [f"{name}@{damping}" for name in ("web", "cnr") for damping in (0.85, 0.99, 0.999999)]
    if job == "updates":
        return ["vortex2d", "contrast2d", "streets", "communities"]
    return list(families.EULERIAN if job == "solve" else families.CHAINS)


def cases(tool: Dsolve, job: str, args: argparse.Namespace) -> Iterator[tuple[str, Problem]]:
    """The chosen problems of a job. Each takes over the scratch files of the one before."""
    for case in case_names(job):
        name, _, damping = case.partition("@")
        if args.only and case not in args.only and name not in args.only:
            continue
        if name == "cnr" and not (args.data / CRAWL).exists():
            print(f"{case} is skipped: there is no {args.data / CRAWL}", file=sys.stderr)
            continue
        W = read_edges(args.data / CRAWL) if name == "cnr" else families.make(name, args.edges, args.seed)
        if job == "pagerank":
            yield case, pagerank(tool, W, float(damping))
        else:
            yield case, {"solve": solve, "stationary": stationary, "updates": updates}[job](tool, W)


def geometric_mean(values: Collection[float]) -> float:
    return float(np.prod(list(values)) ** (1 / len(values)))


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--edges", type=float, default=1e6, help="edges in each generated graph (default 1e6)")
    parser.add_argument("--seed", type=int, default=1, help="seed of the generated graphs (default 1)")
    parser.add_argument("--only", type=lambda s: s.split(","), metavar="A,B", help="run these cases only, such as grid,web@0.85")
    parser.add_argument("--data", type=Path, default=DATA, metavar="DIR", help=f"folder that holds {CRAWL} (default ../shared/data)")


def main(argv: list[str]) -> int:
    cut = argv.index("--") if "--" in argv else len(argv)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("dsolve")
    parser.add_argument("job", choices=JOBS)
    add_case_options(parser)
    args = parser.parse_args(argv[:cut])
    tool = Dsolve(args.dsolve, argv[cut + 1:])
    ratios: dict[str, float] = {}
    for name, problem in cases(tool, args.job, args):
        try:
            run = measure(tool, problem)
        except Failure as failure:
            ratios[name] = 0
            print(f"{name:14} FAILED {failure}", flush=True)
            continue
        seconds, peer = problem.fastest_peer()
        ratios[name] = run.ratio(seconds)
        print(
            f"{name:14} {run.seconds:7.3f} s (wall {run.wall:5.2f})  error/tol {run.error:7.1e}{'' if run.right else ' WRONG'}"
            f"  {peer:21} {seconds:7.3f} s  ratio {ratios[name]:6.2f}",
            flush=True,
        )
    if not ratios:
        parser.error(f"no case to run; those of {args.job} are {', '.join(case_names(args.job))}")
    worst = min(ratios, key=lambda name: ratios[name])
    print(f"geometric mean {geometric_mean(ratios.values()):.2f}, worst {ratios[worst]:.2f} ({worst})")
    return int(ratios[worst] == 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
