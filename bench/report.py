"""Builds dsolve, runs it beside its peers, and prints a Markdown table for each job.

    bench/run                              every job at 1M edges
    bench/run pagerank solve --edges 1e5   two jobs on smaller graphs

The exit status is 1 if an answer of dsolve's is wrong or missing.
"""
import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import compare

import numpy as np

from families import Sparse

ROOT = Path(__file__).resolve().parents[1]
THREADS = (2, 1)
COLUMNS = {
    "Case": "---",
    "2 threads (s)": "--:",
    "1 thread (s)": "--:",
    "Method": "---",
    "Iterations": "--:",
    "Products": "--:",
    "Fastest peer": "---",
    "Peer (s)": "--:",
    "Ratio": "--:",
    "Ratio, 1 thread": "--:",
}
LEGEND = f"""\
Seconds run from the matrix in memory to the answer, and are the median of three runs. For `updates` they are the
mean of ten answers, and the peers start afresh. Method, iterations and products are those of two threads. Products
is the time as a multiple of one SciPy matrix-vector product with the same matrix. The peers run once, on one thread.
The ratio is the time of the fastest peer with a right answer over dsolve's. Where no peer has one within
{compare.PEER_SECONDS} s, that limit stands in for its time."""


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"^model name\s*: (.*)$", info.read_text(), re.MULTILINE) if info.exists() else None
    return f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores"


def product_seconds(matrix: Sparse) -> float:
    x = np.random.default_rng(0).random(matrix.shape[1])
    return float(np.median(timeit.repeat(lambda: matrix @ x, number=1, repeat=21)))


def figure(x: float) -> str:
    """Three significant digits, with no exponent."""
    return np.format_float_positional(x, precision=3, fractional=False, trim="-")


def print_row(*cells: str) -> None:
    print("|", " | ".join([*cells, *[""] * (len(COLUMNS) - len(cells))]), "|", flush=True)


def print_case(tool: compare.Dsolve, name: str, problem: compare.Problem) -> list[float]:
    """Returns the ratio for each number of threads: 0 for a wrong answer or none."""
    try:
        runs = [compare.measure(tool, problem, "--threads", threads) for threads in THREADS]
    except compare.Failure as failure:
        print(f"{name}: {failure}", file=sys.stderr)
        print_row(name, "failed")
        return [0 for _ in THREADS]
    products = runs[0].seconds / product_seconds(problem.matrix)
    seconds, peer = problem.fastest_peer()
    over = "> " if peer == compare.NO_PEER else ""
    print_row(
        name,
        *(figure(run.seconds) for run in runs),
        runs[0].method,
        f"{runs[0].iterations:.0f}",
        figure(products),
        peer,
        over + figure(seconds),
        *(over + figure(run.ratio(seconds)) if run.right else "wrong" for run in runs),
    )
    return [run.ratio(seconds) for run in runs]


def print_job(tool: compare.Dsolve, job: str, args: argparse.Namespace) -> list[list[float]]:
    rows: list[list[float]] = []
    for name, problem in compare.cases(tool, job, args):
        if not rows:
            print(f"\n## {job}\n")
            print_row(*COLUMNS)
            print_row(*COLUMNS.values())
        rows.append(print_case(tool, name, problem))
    if rows:
        means = [f"**{figure(compare.geometric_mean(ratios))}**" for ratios in zip(*rows)]
        print_row("**Geometric mean**", *[""] * (len(COLUMNS) - 1 - len(means)), *means)
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(compare.JOBS)} (default: all)")
    compare.add_case_options(parser)
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(compare.JOBS):
        parser.error(f"no job named {', '.join(sorted(unknown))}; the jobs are {', '.join(compare.JOBS)}")
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "dsolve"
        if subprocess.run(["go", "build", "-o", binary, "./cmd/dsolve"], cwd=ROOT).returncode:
            return 1
        print(f"{processor()}. Generated graphs have about {args.edges:,.0f} edges, with seed {args.seed}.\n\n{LEGEND}")
        tool = compare.Dsolve(binary)
        ratios = [ratio for job in args.jobs or compare.JOBS for row in print_job(tool, job, args) for ratio in row]
    if not ratios:
        parser.error("no case to run")
    return int(min(ratios) == 0)


if __name__ == "__main__":
    sys.exit(main())
