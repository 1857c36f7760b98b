"""The Taylor series of a tabulated polynomial, about each lane's own time.

A table (pieces, columns, TERMS) holds polynomials in the time since the middle of their piece. The lanes may be in
different pieces, so their coefficients are read as rows and transposed. Repeated synthetic division then moves the
origin (Knuth, The Art of Computer Programming, section 4.6.4).
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from separatrix.kernels.taylor.lanes import POINTER, VECTOR, WIDTH, row_address

TERMS = 16  # a multiple of WIDTH
_index = ir.IntType(64)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """IR for the columns of WIDTH vectors: swap the off-diagonal blocks of size 1, then 2, then 4."""
    rows = list(rows)
    size = 1
    while size < WIDTH:
        upper = [i + WIDTH - size if i & size else i for i in range(WIDTH)]
        lower = [i + WIDTH if i & size else i + size for i in range(WIDTH)]
        masks = [ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), mask) for mask in (upper, lower)]
        for i in range(WIDTH):
            if not i & size:
                rows[i], rows[i + size] = (builder.shuffle_vector(rows[i], rows[i + size], mask) for mask in masks)
        size *= 2
    return rows


@intrinsic
def shift(_: Any, memory: Any, row: Any, table: Any, pieces: Any, column: Any, since: Any) -> Any:
    """Write TERMS rows: a column of the table, in each lane's piece (WIDTH,), about the time `since` its middle."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        memory, row, _, _, column, since = values
        coefficients = context.make_array(table)(context, builder, values[2])
        chosen = context.make_array(pieces)(context, builder, values[3])
        columns = builder.extract_value(coefficients.shape, 1)
        starts = []
        for lane in range(WIDTH):
            piece = builder.load(cgutils.gep(builder, chosen.data, lane))
            starts.append(builder.mul(builder.add(builder.mul(piece, columns), column), _index(TERMS // WIDTH)))
        terms = []
        for part in range(TERMS // WIDTH):
            cells = [row_address(builder, coefficients.data, builder.add(start, _index(part))) for start in starts]
            terms += _transposed(builder, [builder.load(cell, align=8, typ=VECTOR) for cell in cells])
        # The divisions run side by side, each a term behind the last, so that no product waits for the one before.
        for lowest in range(TERMS - 2, -1, -1):
            for k in range(lowest, TERMS - 1):
                carried = builder.fmul(terms[k + 1], since, flags=("contract",))
                terms[k] = builder.fadd(terms[k], carried, flags=("contract",))
        for k, term in enumerate(terms):
            builder.store(term, row_address(builder, memory, builder.add(row, _index(k))), align=8)

    return types.none(POINTER, types.int64, table, pieces, types.int64, since), emit
