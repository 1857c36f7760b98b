"""Lay out recorded equations in the lanes' memory, and compile their Taylor expansion with that of their variations."""

from typing import Any

from separatrix.kernels.taylor.layout import SPAN
from separatrix.kernels.taylor.recurrence import Recurrence, compile_recurrence
from separatrix.kernels.taylor.series import Kind, Series, in_order, unknown, variation, weighted_sum


def _read_again(nodes: list[Series]) -> list[Series]:
    """The series that a recurrence reads again at higher orders."""
    products = (node for node in nodes if node.kind is not Kind.SUM and not node.steady)
    return [factor for node in products for factor in node.convolved or [f for f in node.operands if f.steady]]


def _with_rows(rows: dict[Series, int], wanted: list[Series], free: range) -> dict[Series, int]:
    unplaced = [node for node in dict.fromkeys(wanted) if node not in rows]
    if len(unplaced) * SPAN > len(free):
        raise ValueError(f"the equations need {len(unplaced)} more series, and their block holds {len(free) // SPAN}")
    return rows | {node: free.start + i * SPAN for i, node in enumerate(unplaced)}


def compile_expansions(
    rates: dict[Series, Series],
    named: dict[Series, int],
    varied: list[Series],
    free: range,
    free_in_variation: range,
) -> tuple[Any, Any]:
    """Two intrinsics `expand(memory, offset, order)`: for the variables, and then for one variation of them.

    `rates` gives each variable's derivative, and `named` the first row of each series that the integrator reads or
    writes. The `varied` variables and constants have a variation, at their own row plus the offset. Other series that
    must be kept take `free` rows.
    """
    outputs = [node for node in named if node.kind is not Kind.INPUT]
    nodes = in_order([*named, *rates.values()])
    given = frozenset(nodes)

    changes = {variable: unknown(variable.steady) for variable in varied}
    moving = [variable for variable in rates if variable in changes]
    changed_rates = variation([rates[variable] for variable in moving], changes)
    varied_rates = {changes[variable]: rate for variable, rate in zip(moving, changed_rates, strict=True)}
    varied_nodes = [node for node in in_order(changed_rates) if node not in given]

    borrowed = [operand for node in varied_nodes for operand in node.operands if operand in given]
    rows = _with_rows(named, _read_again(nodes) + borrowed, free)
    varied_rows = rows | {change: named[variable] for variable, change in changes.items()}
    varied_rows = _with_rows(varied_rows, _read_again(varied_nodes), free_in_variation)
    return (
        compile_recurrence(Recurrence(rates, rows, outputs)),
        compile_recurrence(Recurrence(varied_rates, varied_rows, [], given)),
    )


def _unscaled(series: Series) -> tuple[float, Series]:
    """A multiple of one series as the factor and that series, which then needs no second row."""
    if series.kind is Kind.SUM and len(series.operands) == 1:
        return series.numbers[0], series.operands[0]
    return 1.0, series


def compile_linearised(
    rates: dict[Series, Series],
    named: dict[Series, int],
    partials: dict[Series, dict[Series, Series | float]],
    free: range,
    spare: Series,
) -> tuple[Any, Any, Any, Any]:
    """Intrinsics for the variables, the `partials` of their rates, one variation, and one without the `spare` variable.

    It does the work of `compile_expansions` for equations whose partial derivatives are written out.
    """
    changes = {variable: unknown(variable.steady) for row in partials.values() for variable in row}
    changes |= {variable: unknown() for variable in partials if variable not in changes}
    varied_rates = {}
    coefficients = []
    for variable, row in partials.items():
        terms = []
        for other, partial in row.items():
            if isinstance(partial, Series):
                factor, coefficient = _unscaled(partial)
                coefficients.append(coefficient)
                terms.append((factor, coefficient * changes[other]))
            else:
                terms.append((partial, changes[other]))
        varied_rates[changes[variable]] = weighted_sum(terms)

    nodes = in_order([*named, *rates.values()])
    given = frozenset(nodes)
    partial_nodes = [node for node in in_order(coefficients) if node not in given]
    borrowed = [operand for node in partial_nodes for operand in node.operands if operand in given]
    rows = _with_rows(named, _read_again(nodes + partial_nodes) + borrowed + coefficients, free)
    varied_rows = rows | {change: named[variable] for variable, change in changes.items()}
    outputs = [node for node in named if node.kind is not Kind.INPUT]
    expanded = given | frozenset(partial_nodes)
    fewer_rates = {change: rate for change, rate in varied_rates.items() if change is not changes[spare]}
    return (
        compile_recurrence(Recurrence(rates, rows, outputs)),
        compile_recurrence(Recurrence({}, rows, coefficients, given)),
        compile_recurrence(Recurrence(varied_rates, varied_rows, [], expanded)),
        compile_recurrence(Recurrence(fewer_rates, varied_rows, [], expanded)),
    )
