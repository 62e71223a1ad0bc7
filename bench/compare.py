#!/usr/bin/python3 -B
"""Runs dsolve beside its peers on the same problems, and checks its answers independently.

    compare.py DSOLVE JOB [--edges 1e6] [--seed 1] [--only a,b] [--data DIR] [-- FLAGS]

JOB is solve, shapes, matrices, walks, stationary, pagerank or updates. The ratio is the time of the fastest peer
with a right answer over dsolve's `seconds`, both on every core, so above 1 dsolve is ahead. Where no peer
is right sooner, the baseline is 3,000 SciPy matrix-vector products. For `updates` the peers start afresh,
and dsolve's time is the mean of its later answers. peers.py names the packages needed.
"""
# mypy: disable-error-code=import
import argparse
import functools
import gzip
import json
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

import chains
import families
import peers
from families import Array, Sparse
from results import NO_PEER, PRODUCTS, Row, geometric_mean

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
CRAWL = "graphs/cnr-2000.txt.gz"
JOBS = ("solve", "shapes", "matrices", "walks", "stationary", "pagerank", "updates")
DAMPINGS = (0.85, 0.99)
PEER_ENTRY_ERROR = 1e-6
STEADY_SECONDS = 5
LIMIT_SECONDS = 600

Stats: TypeAlias = dict[str, Any]


class Failure(Exception):
    """dsolve gave no answer."""


class Dsolve:
    """The command line, run in a scratch folder."""

    def __init__(self, binary: Path | str, flags: Sequence[str] = ()) -> None:
        self.command = [*peers.program("peak"), "peak.txt", Path(binary).resolve()]
        self.flags = list(flags)
        self.scratch = tempfile.TemporaryDirectory()
        self.dir = Path(self.scratch.name)
        self.written: Sparse | None = None

    def graph(self, W: Sparse) -> str:
        if W is not self.written:
            families.write_matrix(self.dir / "g.mtx", W)
            self.written = W
        return "g.mtx"

    def text(self, name: str, text: str) -> str:
        (self.dir / name).write_text(text)
        return name

    def vector(self, b: Array) -> str:
        return self.text("b.txt", "".join(f"{x!r}\n" for x in b.tolist()))

    def run(self, *args: object) -> tuple[Stats, list[Array]]:
        """The statistics, with the wall time and the peak memory added, and the values of each answer."""
        command = list(map(str, [*self.command, *args, "--stats", "stats.json", *self.flags]))
        start = time.perf_counter()
        try:
            done = subprocess.run(command, cwd=self.dir, capture_output=True, text=True, timeout=LIMIT_SECONDS)
        except subprocess.TimeoutExpired as late:
            raise Failure(f"no answer in {LIMIT_SECONDS} s") from late
        wall = time.perf_counter() - start
        if done.returncode:
            raise Failure(f"exit {done.returncode}: {done.stderr.strip()[-200:]}")
        blocks = [b for b in done.stdout.split("\n\n") if b.strip()]
        answers = [np.array([float(line.split("\t")[1]) for line in b.strip("\n").split("\n")]) for b in blocks]
        stats = json.loads((self.dir / "stats.json").read_text())
        return {**stats, "wall": wall, "peak": int((self.dir / "peak.txt").read_text())}, answers

    def median_run(self, *args: object) -> tuple[Stats, list[Array]]:
        """Of three runs, or of one where that is long enough to be steady."""
        runs = [self.run(*args)]
        if runs[0][0]["seconds"] < STEADY_SECONDS:
            runs += [self.run(*args), self.run(*args)]
        return sorted(runs, key=lambda r: r[0]["seconds"])[len(runs) // 2]


@dataclass
class Trial:
    """What dsolve made of a problem, and how to put the same problem to the peers."""

    matrix: Sparse
    stats: Stats
    error: float
    race: Callable[[float], peers.Winner]  # takes the time limit


Case: TypeAlias = Callable[[Dsolve], Trial]


def residual(A: Sparse, x: Array, b: Array) -> float:
    return float(np.linalg.norm(A @ x - b) / np.linalg.norm(b))


def entry_error(x: Array, want: Array) -> float:
    return float(np.max(abs(x - want) / np.where(want == 0, 1, abs(want))))


def product_seconds(A: Sparse) -> float:
    x = np.ones(A.shape[0])
    return min(timeit.repeat(lambda: A @ x, number=5)) / 5


def race_system(A: Sparse, b: Array, limit: float) -> peers.Winner:
    return peers.solve(A, b, lambda x: residual(A, x, b) <= 2 * peers.TOL, limit)


def race_absorbed(W: Sparse, free: Array, b: Array, want: Array, limit: float) -> peers.Winner:
    A = families.laplacian(W).T.tocsr()[free][:, free]
    return peers.solve(A, b[free], lambda x: entry_error(x, want[free]) <= PEER_ENTRY_ERROR, limit, 1e-12)


def laplacian_trial(W: Sparse, b: Array, stats: Stats, x: Array) -> Trial:
    L = families.laplacian(W)
    return Trial(W, stats, residual(L, x, b), lambda limit: race_system(peers.grounded(L, L.diagonal().argmax()), b, limit))


def solve(tool: Dsolve, W: Sparse) -> Trial:
    b = peers.right_hand_side(W)
    stats, (x,) = tool.median_run("solve", tool.graph(W), tool.vector(b), "--graph")
    return laplacian_trial(W, b, stats, x)


def matrix(tool: Dsolve, A: Sparse) -> Trial:
    b = np.random.default_rng(7).random(A.shape[0])
    stats, (x,) = tool.median_run("solve", tool.graph(A), tool.vector(b))
    return Trial(A, stats, residual(A, x, b), functools.partial(race_system, A, b))


def stationary(tool: Dsolve, W: Sparse, want: Array | None = None) -> Trial:
    """The peers are told the likeliest state, and grounded there. Without `want`, balanced flows count as right."""
    def error(p: Array) -> float:
        return peers.imbalance(W, p) / 2 if want is None else entry_error(p, want)

    def race(limit: float) -> peers.Winner:
        likeliest = int(p.argmax())
        A = peers.grounded(families.laplacian(W), likeliest)
        b = 1.0 * (np.arange(len(p)) == likeliest)
        return peers.solve(A, b, lambda x: error(x / x.sum()) <= PEER_ENTRY_ERROR, limit, 1e-13)

    stats, answers = tool.median_run("stationary", tool.graph(W), "--rates")
    (p,) = answers
    return Trial(W, stats, error(p), race)


def hitting(tool: Dsolve, W: Sparse, want: Array) -> Trial:
    n = W.shape[0]
    stats, (h,) = tool.median_run("hitting", tool.graph(W), "--rates", "--target", n)
    return Trial(W, stats, entry_error(h, want), functools.partial(race_absorbed, W, np.arange(n - 1), np.ones(n), want))


def committor(tool: Dsolve, W: Sparse, sets: list[Array]) -> Trial:
    """Reaching the first set before the others. It must be harmonic, and add to 1 with its opposite."""
    ends = sets[0], np.concatenate(sets[1:])
    names = "".join(f"{v} {name}\n" for name, states in zip("ab", ends) for v in states + 1)
    args = "reach", tool.graph(W), "--rates", "--labels", tool.text("sets.lab", "#DECLARATION\na b\n#END\n" + names)
    stats, (q,) = tool.median_run(*args, "--target", "a", "--avoid", "b")
    _, (opposite,) = tool.run(*args, "--target", "b", "--avoid", "a")
    free = np.setdiff1d(np.arange(len(q)), np.concatenate(ends))
    error = max(entry_error((chains.stochastic(W) @ q)[free], q[free]) / 2, abs(q + opposite - 1).max(), abs(q[ends[0]] - 1).max())
    return Trial(W, stats, error, functools.partial(race_absorbed, W, free, chains.row_sums(W[:, ends[0]]), q))


def pagerank(tool: Dsolve, W: Sparse, damping: float) -> Trial:
    stats, (x,) = tool.median_run("pagerank", tool.graph(W), "--damping", damping)
    return Trial(W, stats, peers.pagerank_error_bound(W, damping, x), functools.partial(peers.pagerank, W, damping))


def updates(tool: Dsolve, W: Sparse) -> Trial:
    """Ten batches of 33 directed triangles; each batch also takes back the one before the last."""
    rng = np.random.default_rng(3)
    edges = W.tocoo()
    lines = ["?"]
    batches = []
    for _ in range(10):
        batch = []
        for e in rng.integers(0, edges.nnz, 33):
            u, v = edges.row[e], edges.col[e]
            x = rng.choice(W.indices[W.indptr[v]:W.indptr[v + 1]])
            batch += [(p, q, float(edges.data[e])) for p, q in ((u, v), (v, x), (x, u)) if p != q]
        batches.append(batch)
        lines += [f"+ {p + 1} {q + 1} {w!r}" for p, q, w in batch]
        if len(batches) > 2:
            lines += [f"- {p + 1} {q + 1} {w!r}" for p, q, w in batches.pop(0)]
        lines.append("?")
    b = peers.right_hand_side(W)
    script = tool.text("u.txt", "\n".join(lines) + "\n")
    stats, answers = tool.run("solve", tool.graph(W), tool.vector(b), "--graph", "--updates", script)
    for key in ("seconds", "iterations"):
        stats[key] = float(np.mean([answer[key] for answer in stats["answers"][1:]]))
    src, dst, w = zip(*(edge for batch in batches for edge in batch))
    return laplacian_trial(W + sp.csr_matrix((w, (src, dst)), shape=W.shape), b, stats, answers[10])


def read_edges(path: Path) -> Sparse:
    with gzip.open(path, "rt") as f:
        pairs = np.loadtxt(f, dtype=np.int64, comments=("#", "%"), usecols=(0, 1))
    labels, ends = np.unique(pairs, return_inverse=True)
    return sp.csr_matrix((np.ones(len(pairs)), ends.reshape(-1, 2).T), shape=(len(labels),) * 2)


def cases(job: str, edges: float, seed: int, data: Path) -> dict[str, Case]:
    """A case builds its problem only when it is run. The crawl is left out if `data` lacks it."""

    def build(make: Callable[..., Any]) -> Any:
        return make(int(edges), np.random.default_rng(seed))

    @functools.lru_cache(maxsize=1)
    def load(name: str) -> Sparse:
        if name == "social":
            return build(chains.social)[0].sign()
        return read_edges(data / CRAWL) if name == "cnr" else families.make(name, edges, seed)

    def on_graph(run: Callable[..., Trial], name: str, *args: float) -> Case:
        return lambda tool: run(tool, load(name), *args)

    def on_matrix(make: Callable[..., Sparse]) -> Case:
        return lambda tool: matrix(tool, build(make))

    def on_chain(run: Callable[..., Trial], makers: Sequence[Callable[..., Any]]) -> dict[str, Case]:
        return {make.__name__: functools.partial(lambda make, tool: run(tool, *build(make)), make) for make in makers}

    if job == "solve":
        return {name: on_graph(solve, name) for name in families.EULERIAN}
    if job == "shapes":
        return {name: on_graph(solve, name) for name in families.SHAPES}
    if job == "matrices":
        return {make.__name__: on_matrix(make) for make in chains.MATRICES}
    if job == "walks":
        return on_chain(stationary, chains.STATIONARY) | on_chain(hitting, chains.HITTING) | on_chain(committor, chains.COMMITTORS)
    if job == "stationary":
        return {name: on_graph(stationary, name) for name in families.CHAINS}
    if job == "pagerank":
        names = [name for name in ("web", "cnr", "social") if name != "cnr" or (data / CRAWL).exists()]
        return {f"{name}@{damping}": on_graph(pagerank, name, damping) for name in names for damping in DAMPINGS}
    return {name: on_graph(updates, name) for name in ("vortex2d", "contrast2d", "streets", "communities", "dense")}


def measure(tool: Dsolve, case: Case, with_peers: bool = True) -> Row:
    try:
        trial = case(tool)
    except Failure as failure:
        return Row(failure=str(failure))
    product = product_seconds(trial.matrix)
    row = Row(
        edges=trial.matrix.nnz,
        seconds=trial.stats["seconds"],
        wall=trial.stats["wall"],
        method=trial.stats["method"],
        iterations=trial.stats["iterations"],
        products=trial.stats["seconds"] / product,
        peak_bytes=trial.stats["peak"],
        error=float(trial.error / peers.TOL),
    )
    if with_peers:
        ceiling = PRODUCTS * product, NO_PEER
        row.peer_seconds, row.peer = min(trial.race(ceiling[0]) or ceiling, ceiling)
    return row


def describe(name: str, row: Row) -> str:
    if row.failure:
        return f"{name:14} FAILED {row.failure}"
    line = f"{name:14} {row.seconds:7.3f} s (wall {row.wall:5.2f})  error/tol {row.error:7.1e}{'' if row.right else ' WRONG'}"
    return f"{line}  {row.peer:21} {row.peer_seconds:7.3f} s  ratio {row.ratio:6.2f}" if row.peer else line


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--edges", type=float, default=1e6, help="the size of the generated problems (default: 1e6)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=lambda s: s.split(","), metavar="A,B", help="run only these cases")
    parser.add_argument("--data", type=Path, default=DATA, metavar="DIR", help=f"the folder that holds {CRAWL}")


def note_missing_crawl(data: Path) -> None:
    if not (data / CRAWL).exists():
        print(f"cnr is left out, as there is no {data / CRAWL}; see --data", file=sys.stderr)


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("dsolve")
    parser.add_argument("job", choices=JOBS)
    add_case_options(parser)
    args = parser.parse_args(words[:split])
    if args.job == "pagerank":
        note_missing_crawl(args.data)
    tool = Dsolve(args.dsolve, words[split + 1:])
    ratios = {}
    for name, case in cases(args.job, args.edges, args.seed, args.data).items():
        if not args.only or name in args.only:
            row = measure(tool, case)
            print(describe(name, row), flush=True)
            ratios[name] = row.ratio
    if not ratios:
        parser.error("no case to run")
    worst = min(ratios, key=ratios.__getitem__)
    print(f"geometric mean {geometric_mean(ratios.values()):.2f}, worst {ratios[worst]:.2f} ({worst})")
    return int(ratios[worst] == 0)


if __name__ == "__main__":
    sys.exit(main())
