"""From a column for each underlying to a column for each factor."""

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel


@kernel
def add_columns(out: Floats, columns: Ints, values: Floats) -> None:
    """Add each column of `values` to its column of `out`, or nowhere for −1. `np.add.at` is many times slower."""
    for row in range(values.shape[0]):
        for index, column in enumerate(columns):
            if column >= 0:
                out[row, column] += values[row, index]
