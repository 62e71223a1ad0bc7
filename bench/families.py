#!/usr/bin/python3 -B
"""Seeded benchmark graphs. Each is a weighted adjacency matrix: W[u, v] is the edge u -> v.

    families.py NAME EDGES OUT.mtx [SEED]     write one graph with about EDGES edges
    families.py                               list the families

Needs Debian's python3-scipy.
"""
# mypy: disable-error-code=import
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = sp.csr_matrix
Family: TypeAlias = Callable[[int, Generator], Sparse]


def graph(n: int, sources: Sequence[Array], targets: Sequence[Array], weights: Sequence[Array]) -> Sparse:
    src, dst, w = (np.concatenate([np.ravel(part) for part in parts]) for parts in (sources, targets, weights))
    keep = (src != dst) & (w > 0)
    return sp.csr_matrix((w[keep], (src[keep], dst[keep])), shape=(n, n))


def largest_scc(W: Sparse) -> Sparse:
    _, label = connected_components(W, connection="strong")
    keep = np.flatnonzero(label == np.bincount(label).argmax())
    return W[keep][:, keep].tocsr()


def torus(edges: int, dim: int, degree: float) -> Array:
    side = max(4, int(round((edges / degree) ** (1 / dim))) // 2 * 2)
    return np.arange(side**dim).reshape((side,) * dim)


def smooth_field(shape: tuple[int, ...], rng: Generator, waves: int = 4) -> Array:
    axes = np.meshgrid(*[np.arange(s) * 2 * np.pi / s for s in shape], indexing="ij")
    field = np.zeros(shape)
    for _ in range(8):
        k = rng.integers(-waves, waves + 1, len(shape))
        field += rng.normal() * np.sin(sum(ki * x for ki, x in zip(k, axes)) + rng.uniform(0, 7))
    return field


def vortex(edges: int, rng: Generator, dim: int) -> Sparse:
    """Upwind recirculating flow with diffusion at 1e-3 of the mean speed."""
    v = torus(edges, dim, 2 * dim)
    flux = [np.zeros(v.shape) for _ in range(dim)]
    for a in range(dim):
        for b in range(a + 1, dim):
            psi = smooth_field(v.shape, rng)
            flux[a] += psi - np.roll(psi, 1, b)
            flux[b] -= psi - np.roll(psi, 1, a)
    speed = np.mean(np.abs(flux))
    src, dst, w = [], [], []
    for a in range(dim):
        ahead, f = np.roll(v, -1, a), flux[a] / speed
        src += [v, ahead]
        dst += [ahead, v]
        w += [np.maximum(f, 0) + 1e-3, np.maximum(-f, 0) + 1e-3]
    return graph(v.size, src, dst, w)


def contrast(edges: int, rng: Generator, dim: int) -> Sparse:
    """One directed 4-cycle on every lattice face, weights spread over six decades."""
    v = torus(edges, dim, 1.5 * dim if dim == 2 else 5.6)
    src, dst, w = [], [], []
    for a in range(dim):
        for b in range(a + 1, dim):
            ring = [v, np.roll(v, -1, a), np.roll(v, (-1, -1), (a, b)), np.roll(v, -1, b)]
            weight, flip = 10 ** rng.uniform(0, 6, v.shape), rng.random(v.shape) < 0.5
            for p, q in zip(ring, ring[1:] + ring[:1]):
                src.append(np.where(flip, q, p))
                dst.append(np.where(flip, p, q))
                w.append(weight)
    return graph(v.size, src, dst, w)


def streets(edges: int, rng: Generator) -> Sparse:
    """A torus of one-way streets: no edge has a reverse."""
    v = torus(edges, 2, 2)
    src, dst, w = [], [], []
    for a in range(2):
        shape = [1, 1]
        shape[1 - a] = v.shape[0]
        ahead, flip = np.roll(v, -1, a), rng.random(shape) < 0.5
        src.append(np.where(flip, ahead, v))
        dst.append(np.where(flip, v, ahead))
        w.append(np.broadcast_to(10 ** rng.uniform(0, 2, shape), v.shape))
    return graph(v.size, src, dst, w)


def grid(edges: int, rng: Generator) -> Sparse:
    """The undirected unit torus: multigrid's best case."""
    v = torus(edges, 2, 4)
    near = [np.roll(v, s, a) for a in range(2) for s in (-1, 1)]
    return graph(v.size, [v] * 4, near, [np.ones(v.size)] * 4)


def expander(edges: int, rng: Generator) -> Sparse:
    """Eight random Hamiltonian cycles: the best case for no preconditioner at all."""
    n = edges // 8
    tours = [rng.permutation(n) for _ in range(8)]
    return graph(n, tours, [np.roll(t, -1) for t in tours], [np.full(n, rng.uniform(1, 2)) for _ in tours])


def communities(edges: int, rng: Generator) -> Sparse:
    """Directed triangles on heavy-tailed communities along a ring, joined by light triangles."""
    n, size = edges // 8 // 200 * 200, 200
    count, groups = edges // 3, n // size
    home = rng.integers(0, groups, count)
    corners = [home * size + (size * rng.random(count) ** 2).astype(int) for _ in range(3)]
    far = rng.random(count) < 0.02
    hop = np.minimum(rng.pareto(1.0, count) + 1, groups).astype(int)
    corners[2] = np.where(far, (corners[2] + hop * size) % n, corners[2])
    weight = np.where(far, 1e-3, 1) * 10 ** rng.uniform(0, 2, count)
    return largest_scc(graph(n, corners, corners[1:] + corners[:1], [weight] * 3))


def dense(edges: int, rng: Generator) -> Sparse:
    """Eight clusters with half of their inner pairs present, weakly joined in a chain."""
    n = max(64, int((16 * edges) ** 0.5) // 8 * 8)
    size, count = n // 8, int(edges * 1.4) // 3
    home = rng.integers(0, 8, count)
    corners = [home * size + rng.integers(0, size, count) for _ in range(3)]
    far = rng.random(count) < 1e-4
    corners[2] = np.where(far & (home < 7), corners[2] + size, corners[2])
    return largest_scc(graph(n, corners, corners[1:] + corners[:1], [10 ** rng.uniform(0, 1, count)] * 3))


def kernel(edges: int, rng: Generator) -> Sparse:
    """Dense and geometric: each point of a square links to a quarter of the others, downwind most."""
    n = int((4 * edges) ** 0.5)
    points = rng.random((n, 2))
    dist, near = cKDTree(points).query(points + [0.03, 0], n // 4)
    return graph(n, [np.repeat(np.arange(n), n // 4)], [near], [np.exp(-((dist / 0.2) ** 2))])


def knn(edges: int, rng: Generator) -> Sparse:
    """Ten nearest neighbours of points on a plane, Gaussian weights."""
    n = edges // 10
    points = rng.random((n, 2))
    dist, near = cKDTree(points).query(points, 11)
    weight = np.exp(-((dist[:, 1:] / dist[:, -1:]) ** 2))
    return largest_scc(graph(n, [np.repeat(np.arange(n), 10)], [near[:, 1:]], [weight]))


def tandem(edges: int, rng: Generator) -> Sparse:
    """Two finite queues in series near saturation (a rate matrix)."""
    side = int((edges / 3) ** 0.5)
    v = np.arange(side * side).reshape(side, side)
    moves = [(v[:-1], v[1:], 1.0), (v[1:, :-1], v[:-1, 1:], 1.02), (v[:, 1:], v[:, :-1], 1.05)]
    return graph(v.size, [m[0] for m in moves], [m[1] for m in moves], [np.full(m[0].size, m[2]) for m in moves])


def wells(edges: int, rng: Generator) -> Sparse:
    """A driven walk in a landscape of deep wells: metastable and not reversible (a rate matrix)."""
    v = torus(edges, 2, 4)
    energy = smooth_field(v.shape, rng)
    energy *= 25 / np.ptp(energy)
    src, dst, w = [], [], []
    for a in range(2):
        for s in (-1, 1):
            drive = s * 10 / v.shape[0] if a == 0 else 0
            src.append(v)
            dst.append(np.roll(v, s, a))
            w.append(np.exp((energy - np.roll(energy, s, a) + drive) / 2))
    return graph(v.size, src, dst, w)


def web(edges: int, rng: Generator) -> Sparse:
    """Sites of heavy-tailed size that mostly link inward, with closed sites and dangling pages."""
    n = edges // 8
    sizes = np.minimum(rng.pareto(1.1, n) * 10 + 3, n // 50 + 3).astype(int)
    sizes = sizes[np.cumsum(sizes) < n]
    n, start = sizes.sum(), np.cumsum(sizes) - sizes
    site = np.repeat(np.arange(len(sizes)), sizes)
    closed = rng.random(len(sizes)) < 0.15
    linking = np.flatnonzero((rng.random(n) > 0.1) | closed[site])
    src = rng.choice(linking, int(edges * 1.15))
    leaves = (rng.random(src.size) < 0.05) & ~closed[site[src]]
    target = np.where(leaves, site[rng.integers(0, n, src.size)], site[src])
    dst = start[target] + (sizes[target] * rng.random(src.size) ** 3).astype(int)
    W = graph(n, [src], [dst], [np.ones(src.size)])
    W.data[:] = 1
    return W


def cycle(edges: int, rng: Generator, shuffled: bool = False) -> Sparse:
    """One directed cycle through every vertex."""
    tour = rng.permutation(edges) if shuffled else np.arange(edges)
    return graph(edges, [tour], [np.roll(tour, -1)], [np.ones(edges)])


def cliques(edges: int, size: int) -> Sparse:
    """Unit cliques, each joined both ways to a hub by its first vertex."""
    count = edges // size**2
    inner = sp.kron(sp.identity(count), np.ones((size, size))).tocoo()
    first, hub = np.arange(count) * size, np.full(count, count * size)
    return graph(count * size + 1, [inner.row, first, hub], [inner.col, hub, first], [inner.data, np.ones(2 * count)])


EULERIAN: dict[str, Family] = {
    "vortex2d": lambda m, rng: vortex(m, rng, 2),
    "vortex3d": lambda m, rng: vortex(m, rng, 3),
    "contrast2d": lambda m, rng: contrast(m, rng, 2),
    "contrast3d": lambda m, rng: contrast(m, rng, 3),
    "streets": streets,
    "communities": communities,
    "grid": grid,
    "expander": expander,
    "dense": dense,
}
CHAINS: dict[str, Family] = {"kernel": kernel, "knn": knn, "tandem": tandem, "wells": wells}
SMALL_EDGES = 8000
SHAPES: dict[str, Family] = {
    "cycle": cycle,
    "shuffled-cycle": lambda m, rng: cycle(m, rng, shuffled=True),
    "cliques5": lambda m, _: cliques(m, 5),
    "cliques20": lambda m, _: cliques(m, 20),
    "cliques100": lambda m, _: cliques(m, 100),
    "small-vortex2d": lambda _, rng: vortex(SMALL_EDGES, rng, 2),
    "small-vortex3d": lambda _, rng: vortex(SMALL_EDGES, rng, 3),
    "small-grid": lambda _, rng: grid(SMALL_EDGES, rng),
}
FAMILIES: dict[str, Family] = {**EULERIAN, **SHAPES, **CHAINS, "web": web}


def make(name: str, edges: float | str, seed: int | str = 1) -> Sparse:
    return FAMILIES[name](int(float(edges)), np.random.default_rng(int(seed)))


def laplacian(W: Sparse) -> Sparse:
    """D_out - W^T: columns sum to zero, and rows too when W is Eulerian."""
    return (sp.diags(np.asarray(W.sum(axis=1)).ravel()) - W.T).tocsr()


def write_matrix(path: Path | str, M: Sparse) -> None:
    M = M.tocoo()
    with open(path, "w") as f:
        f.write(f"%%MatrixMarket matrix coordinate real general\n{M.shape[0]} {M.shape[1]} {M.nnz}\n")
        rows = zip((M.row + 1).tolist(), (M.col + 1).tolist(), M.data.tolist())
        f.writelines(f"{i} {j} {w!r}\n" for i, j, w in rows)


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5) or sys.argv[1] not in FAMILIES:
        sys.exit(f"{__doc__}\nEulerian: {' '.join([*EULERIAN, *SHAPES])}\nMarkov chains: {' '.join(CHAINS)}\nPageRank: web")
    write_matrix(sys.argv[3], make(sys.argv[1], sys.argv[2], *sys.argv[4:]))
