"""Runs dsolve beside its peers, and rewrites the tables and the picture of the documents.

    bench/run                        every job, at 1M edges
    bench/run pagerank solve         two jobs; the others keep their rows
    bench/run solve --only grid      one case
    bench/run --edges 1e5 --print    a trial that changes no file
    bench/run --redraw               no measuring: the documents from the rows that are kept

Each row goes into bench/results.json as soon as it is measured. A job's older rows are dropped if
the machine, the size or the seed differs. A table goes between the lines <!-- JOB --> and <!-- /JOB -->
of docs/performance.md, and the summary between <!-- summary --> and <!-- /summary --> there and in
README.md. The picture is docs/benchmark.svg. `scaling` runs with no peers, at --edges and ten times that.
The exit status is 1 if an answer of dsolve's is wrong or missing.
"""
import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import compare
import peers
import picture
import results
import tables

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "bench" / "results.json"
PAGE = ROOT / "docs" / "performance.md"
JOBS = (*compare.JOBS, "scaling")
SCALED = {"solve": ("vortex2d", "vortex3d", "grid", "expander"), "pagerank": ("web@0.85",), "walks": ("jackson", "overflow", "cells")}


def machine() -> str:
    name = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return f"{name[1] if name else platform.machine()}, {peers.CORES} cores"


def cases(job: str, args: argparse.Namespace) -> dict[str, compare.Case]:
    if job != "scaling":
        return compare.cases(job, args.edges, args.seed, args.data)
    return {
        name + ending: compare.cases(source, edges, args.seed, args.data)[name]
        for source, names in SCALED.items()
        for name in names
        for ending, edges in ((tables.SMALLER, args.edges), ("", 10 * args.edges))
    }


def chosen(name: str, args: argparse.Namespace) -> bool:
    return not args.only or name.removesuffix(tables.SMALLER) in args.only


def publish(kept: results.Results) -> list[str]:
    """Returns the names of the tables for which the page has no place."""
    every = tables.every_table(kept)
    (ROOT / "docs" / "benchmark.svg").write_text(picture.draw(tables.groups(kept)), encoding="utf-8")
    tables.rewrite(ROOT / "README.md", {"summary": every["summary"]})
    return tables.rewrite(PAGE, every)


def run_job(tool: compare.Dsolve, name: str, kept: results.Results, args: argparse.Namespace) -> bool:
    """Adds the job's rows to those kept, and returns whether every answer was right."""
    todo = cases(name, args)
    job = results.Job(machine(), int(args.edges), args.seed, list(todo))
    old = kept.get(name)
    if old and (old.machine, old.edges, old.seed) == (job.machine, job.edges, job.seed):
        job.rows = {case: row for case, row in old.rows.items() if case in todo}
    right = True
    for case in todo:
        if not chosen(case, args):
            continue
        row = compare.measure(tool, todo[case], with_peers=name != "scaling")
        print(f"{name:10} {compare.describe(case, row)}", file=sys.stderr, flush=True)
        right = right and row.right
        job.rows[case] = row
        kept[name] = job
        if not args.print:
            results.save(RESULTS, kept)
            publish(kept)
    return right


def build(folder: Path) -> Path:
    if not shutil.which("go"):
        sys.exit("bench/run: go is not on the PATH. Install it from https://go.dev/dl/, or give --dsolve.")
    binary = folder / "dsolve"
    if subprocess.run(["go", "build", "-o", binary, "./cmd/dsolve"], cwd=ROOT).returncode:
        sys.exit(1)
    return binary


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(JOBS)} (default: all)")
    compare.add_case_options(parser)
    parser.add_argument("--dsolve", type=Path, metavar="BINARY", help="measure this binary instead of building one")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--print", action="store_true", help="print the tables, and change no file")
    mode.add_argument("--redraw", action="store_true", help="measure nothing, and rewrite the documents")
    args = parser.parse_intermixed_args()
    args.jobs = args.jobs or JOBS
    unknown = set(args.jobs) - set(JOBS)
    if unknown:
        parser.error(f"no job named {', '.join(sorted(unknown))}; the jobs are {', '.join(JOBS)}")
    unknown = set(args.only or ()) - {case for job in args.jobs for case in cases(job, args) if not case.endswith(tables.SMALLER)}
    if unknown:
        parser.error(f"no case named {', '.join(sorted(unknown))} in {', '.join(args.jobs)}")
    if args.dsolve and not (args.dsolve.is_file() and os.access(args.dsolve, os.X_OK)):
        parser.error(f"{args.dsolve} is not a program")
    if args.redraw and not RESULTS.exists():
        parser.error(f"there is no {RESULTS} to draw from")
    return args


def main() -> int:
    args = arguments()
    kept = {} if args.print else results.load(RESULTS)
    right = True
    if not args.redraw:
        if "pagerank" in args.jobs:
            compare.note_missing_crawl(args.data)
        with tempfile.TemporaryDirectory() as folder:
            tool = compare.Dsolve(args.dsolve or build(Path(folder)))
            right = all([run_job(tool, job, kept, args) for job in args.jobs])
    if args.print:
        print("\n\n".join(f"## {name}\n\n{table}" for name, table in tables.every_table(kept).items()))
    else:
        for name in publish(kept):
            print(f"bench/run: {PAGE.name} lacks the lines <!-- {name} --> and <!-- /{name} -->", file=sys.stderr)
        print(tables.summary(kept))
    return int(not right)


if __name__ == "__main__":
    sys.exit(main())
