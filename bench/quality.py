#!/usr/bin/python3 -B
"""How good a sparsifier H of G is, by dense algebra that shares nothing with the product.

    quality.py G.mtx H.mtx [BETA]

Vertices of H beyond G's are auxiliary and are eliminated first. Up to about 6,000 vertices.
"""
# mypy: disable-error-code=import
import sys
from collections.abc import Callable

import numpy as np
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, svds

from families import Array, Sparse


def without_loops(A: Array) -> Array:
    np.fill_diagonal(A, 0)
    return A


def onto_originals(H: Sparse, n: int) -> Array:
    """The Schur complement of H onto its first n vertices. Auxiliary vertices must not be adjacent."""
    H = sp.csr_matrix(H)
    assert H[n:, n:].nnz == 0, "two auxiliary vertices are adjacent"
    out = np.asarray(H[n:].sum(axis=1)).ravel()
    through = H[:n, n:] @ sp.diags(np.divide(1, out, out=np.zeros_like(out), where=out > 0)) @ H[n:, :n]
    return without_loops((H[:n, :n] + through).toarray())


def laplacian(A: Array) -> Array:
    return np.diag(A.sum(axis=1)) - A.T


def degree_errors(A: Array, S: Array) -> tuple[float, float]:
    """The worst relative change of a vertex's out-degree minus in-degree, and of either degree."""
    out, into = (S - A).sum(axis=1), (S - A).sum(axis=0)
    scale = np.maximum(A.sum(axis=0) + A.sum(axis=1), 1e-300)
    return np.max(abs(out - into) / scale), np.max(np.maximum(abs(out), abs(into)) / scale)


def spectral_error(A: Array, S: Array) -> float:
    """The norm of U^-1/2 (L_A - L_S) U^-1/2, with U the Laplacian of A + A^T."""
    _, label = connected_components(sp.csr_matrix(A), directed=False)
    free = np.setdiff1d(np.arange(len(A)), np.unique(label, return_index=True)[1])
    C = la.cholesky(laplacian(A + A.T)[np.ix_(free, free)], lower=True)
    E = (laplacian(A) - laplacian(S))[np.ix_(free, free)]
    if not E.any():
        return 0.0

    def sandwich(M: Array) -> Callable[[Array], Array]:
        def solve(x: Array, trans: str) -> Array:
            return la.solve_triangular(C, x, lower=True, trans=trans, check_finite=False)

        return lambda x: solve(M @ solve(x, "T"), "N")

    operator = LinearOperator(E.shape, sandwich(E), sandwich(E.T), dtype=float)
    return svds(operator, 1, tol=1e-3, return_singular_vectors=False)[0]


def cut_error(A: Array, S: Array, beta: float, seed: int = 0) -> float:
    """The worst relative error found on beta-balanced cuts: singletons, sweeps and random sets."""
    n, rng = len(A), np.random.default_rng(seed)
    degree = np.maximum((A + A.T).sum(axis=1), 1e-100)
    _, modes = la.eigh((A + A.T) / np.sqrt(np.outer(degree, degree)), subset_by_index=[max(0, n - 9), n - 2])
    orders = [np.argsort(m / np.sqrt(degree)) for m in modes.T] + [rng.permutation(n) for _ in range(4)]

    def leaving(M: Array) -> Array:
        sweeps = [np.cumsum(np.triu(P).sum(axis=1) - np.triu(P).sum(axis=0))[:-1] for P in (M[np.ix_(o, o)] for o in orders)]
        return np.concatenate([M.sum(axis=1), *sweeps])

    forth, back = leaving(A), leaving(A.T)
    balanced = (forth <= beta * back) & (back <= beta * forth) & (forth > 1e-9 * A.max())
    errors = [abs(leaving(M) - exact)[balanced] / exact[balanced] for M, exact in ((S, forth), (S.T, back))]
    return np.max(errors, initial=0)


def dense_pair(G: Sparse, H: Sparse) -> tuple[Array, Array]:
    return without_loops(G.toarray().astype(float)), onto_originals(H, G.shape[0])


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    G, H = (scipy.io.mmread(path).tocsr() for path in sys.argv[1:3])
    A, S = dense_pair(G, H)
    print(f"edges {H.nnz} of {G.nnz} ({H.nnz / G.nnz:.1%}), auxiliary vertices {H.shape[0] - G.shape[0]}")
    if len(sys.argv) > 3:
        print(f"cut error {cut_error(A, S, float(sys.argv[3])):.3f}")
    else:
        print("balance error {:.1e}, degree error {:.1e}".format(*degree_errors(A, S)))
        print(f"spectral error {spectral_error(A, S):.3f}")
