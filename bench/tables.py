"""The results as Markdown tables, and their places in the documents."""
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from results import NO_PEER, PRODUCTS, Job, Results, Row, figure, geometric_mean

# A job, the ending of its cases' names, and the title of their row in the summary and the picture.
GROUPS = (
    ("solve", "", "Laplacian systems"),
    ("shapes", "", "Cycles, hubs and small meshes"),
    ("matrices", "", "M-matrix systems"),
    ("walks", "", "Markov chain models"),
    ("stationary", "", "Stationary distributions"),
    ("pagerank", "@0.85", "PageRank, damping 0.85"),
    ("pagerank", "@0.99", "PageRank, damping 0.99"),
    ("updates", "", "Solving after updates"),
)
SMALLER = "/10"  # ends the name of a scaling case with a tenth of the edges
LEFT, RIGHT = "---", "--:"
COLUMNS = {
    "Case": LEFT,
    "dsolve (s)": RIGHT,
    "Method": LEFT,
    "Iterations": RIGHT,
    "Products": RIGHT,
    "Bytes an edge": RIGHT,
    "Fastest right peer": LEFT,
    "Peer (s)": RIGHT,
    "Ratio": RIGHT,
}


def markdown(columns: Mapping[str, str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [list(columns), list(columns.values()), *rows])


def groups(results: Results) -> dict[str, dict[str, Row]]:
    """Title -> case -> row. The title says so if some cases are still to be run."""
    found = {}
    for job, ending, title in GROUPS:
        if job not in results:
            continue
        rows = {name.removesuffix(ending): row for name, row in results[job].measured().items() if name.endswith(ending)}
        wanted = sum(name.endswith(ending) for name in results[job].cases)
        if rows:
            found[title if len(rows) == wanted else f"{title} ({len(rows)} of {wanted})"] = rows
    return found


def over(row: Row) -> str:
    """Where the time limit stands in for a peer, the figure is a lower bound."""
    return "> " if row.peer == NO_PEER else ""


def ratio_cell(row: Row) -> str:
    return row.fault or over(row) + figure(row.ratio)


def mean_cell(rows: Mapping[str, Row]) -> str:
    faults = sum(not row.right for row in rows.values())
    return f"{faults} wrong or failed" if faults else figure(geometric_mean([row.ratio for row in rows.values()]))


def case_cells(name: str, row: Row) -> list[str]:
    if row.failure:
        return [name, *[""] * (len(COLUMNS) - 2), "**failed**"]
    return [
        name,
        figure(row.seconds),
        row.method,
        f"{row.iterations:.0f}",
        f"{row.products:,.0f}",
        f"{row.peak_bytes / row.edges:,.0f}",
        f"none in {PRODUCTS:,} products" if row.peer == NO_PEER else row.peer,
        over(row) + figure(row.peer_seconds),
        ratio_cell(row) if row.ratio >= 1 else f"**{ratio_cell(row)}**",
    ]


def comparison(job: Job) -> str:
    return markdown(COLUMNS, [case_cells(name, row) for name, row in job.measured().items()])


def size_cells(row: Row | None) -> list[str]:
    if row is None or not row.right:
        return [f"**{row.fault}**" if row else "not run", ""]
    return [figure(row.seconds), f"{row.peak_bytes / row.edges:,.0f}"]


def scaling(job: Job) -> str:
    columns = {"Case": LEFT}
    for edges in (job.edges, 10 * job.edges):
        columns[f"Seconds at {edges:,} edges"] = RIGHT
        columns[f"Bytes an edge at {edges:,}"] = RIGHT
    columns["Growth in time"] = RIGHT
    rows = []
    for name in job.cases:
        if not name.endswith(SMALLER):
            small, large = job.rows.get(name + SMALLER), job.rows.get(name)
            growth = figure(large.seconds / small.seconds) if small and large and small.right and large.right else ""
            rows.append([name, *size_cells(small), *size_cells(large), growth])
    return markdown(columns, rows)


def summary(results: Results) -> str:
    lines = []
    for title, rows in groups(results).items():
        worst = min(rows, key=lambda name: rows[name].ratio)
        lines.append([title, mean_cell(rows), ratio_cell(rows[worst]), worst])
    return markdown({"Job": LEFT, "Geometric mean": RIGHT, "Worst ratio": RIGHT, "Worst case": LEFT}, lines)


def every_table(results: Results) -> dict[str, str]:
    """By the name in its markers."""
    tables = {name: scaling(job) if name == "scaling" else comparison(job) for name, job in results.items()}
    return {**tables, "summary": summary(results)}


def rewrite(path: Path, tables: Mapping[str, str]) -> list[str]:
    """Puts each table between <!-- NAME --> and <!-- /NAME -->. Returns the names that have no such place."""
    text = path.read_text(encoding="utf-8")
    homeless = []
    for name, table in tables.items():
        place = re.search(rf"^<!-- {name} -->$(.*?)^<!-- /{name} -->$", text, re.MULTILINE | re.DOTALL)
        if place:
            text = f"{text[:place.start(1)]}\n\n{table}\n\n{text[place.end(1):]}"
        else:
            homeless.append(name)
    path.write_text(text, encoding="utf-8")
    return homeless
