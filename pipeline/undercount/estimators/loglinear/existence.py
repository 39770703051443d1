"""Whether a model's maximum exists, and which of its terms the data identify.

With empty cells the likelihood may rise for ever as some fitted counts fall to zero. The other
cells are the facial set (Fienberg and Rinaldo 2012), and the model is fitted on those alone. The
unseen count is estimable if that fit still pins it down.
"""

import numpy as np

from undercount.estimators.loglinear.newton import Design
from undercount.estimators.table import Bools, Floats


def cells_in_reach(design: Design, counts: Floats, active: Bools) -> Bools:
    """Rule out the cells of each term that holds nobody, such as two lists with no overlap."""
    x = design.matrix
    empty = active & (x >= 0).all(axis=0) & (counts @ x == 0)
    return empty.astype(np.float64) @ (x.T > 0) == 0


def facial_set(matrix: Floats, counts: Floats) -> Bools:
    """The cells that some table with the same margins fills, by a linear programme."""
    from scipy import sparse
    from scipy.optimize import linprog

    filled = counts > 0
    empty, terms = int((~filled).sum()), matrix.shape[1]
    if not empty:
        return filled
    # Seek a direction that leaves the filled cells alone and lowers as many empty ones as it can.
    solution = linprog(
        np.concatenate([np.zeros(terms), -np.ones(empty)]),
        A_ub=sparse.hstack([sparse.csr_array(matrix[~filled]), sparse.eye_array(empty)]),
        b_ub=np.zeros(empty),
        A_eq=sparse.hstack([matrix[filled], sparse.csr_array((len(counts) - empty, empty))]),
        b_eq=np.zeros(len(counts) - empty),
        bounds=[(None, None)] * terms + [(0, 1)] * empty,
    )
    face = np.ones_like(filled)
    if solution.success:
        face[~filled] = solution.x[terms:] < 0.5
    return face


def null_projectors(design: Design, live: Bools, active: Bools) -> Floats:
    """Per model, the projector on the directions of its coefficients that move no live cell."""
    terms = active.shape[1]
    projectors = np.zeros((len(active), terms, terms))
    doubtful = ~live.all(axis=1) | (not design.full_rank)
    if doubtful.any():
        gram = design.gram(live[doubtful].astype(np.float64), active[doubtful])
        values, vectors = np.linalg.eigh(gram)
        null = vectors * (values < 1e-12 * values[:, -1:].clip(min=1))[:, np.newaxis, :]
        projectors[doubtful] = null @ null.transpose(0, 2, 1)
    return projectors
