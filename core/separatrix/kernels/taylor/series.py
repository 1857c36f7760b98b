"""Expressions in power series. Writing an equation with them records it; `variation` differentiates it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    INPUT = auto()
    ONE = auto()
    SUM = auto()
    PRODUCT = auto()
    QUOTIENT = auto()
    POWER = auto()
    RATE = auto()


@dataclass(frozen=True, eq=False)
class Series:
    """A node of an expression. `numbers` holds a sum's weights, or a power's exponent."""

    kind: Kind
    operands: tuple[Series, ...] = ()
    numbers: tuple[float, ...] = ()
    steady: bool = False  # constant in time: only its coefficient of order 0 is not zero

    def __add__(self, other: Series | float) -> Series:
        return weighted_sum([(1.0, self), (1.0, other) if isinstance(other, Series) else (other, ONE)])

    def __sub__(self, other: Series | float) -> Series:
        return self + other * -1.0

    def __mul__(self, other: Series | float) -> Series:
        if not isinstance(other, Series):
            return weighted_sum([(other, self)])
        if ZERO in (self, other):
            return ZERO
        return Series(Kind.PRODUCT, (self, other), steady=self.steady and other.steady)

    def __rmul__(self, other: float) -> Series:
        return self * other

    def __truediv__(self, other: Series) -> Series:
        return Series(Kind.QUOTIENT, (self, other))

    def __pow__(self, exponent: float) -> Series:
        """A power by an odd number of halves, below zero: all that gravity needs."""
        return Series(Kind.POWER, (self,), (exponent,))

    @property
    def rate(self) -> Series:
        """The derivative of a series that an earlier recurrence has expanded. It has one term fewer."""
        return Series(Kind.RATE, (self,))

    @property
    def convolved(self) -> tuple[Series, ...]:
        """The two series whose lower coefficients this node's recurrence sums over, if it has such a sum."""
        if self.kind is Kind.PRODUCT and not any(operand.steady for operand in self.operands):
            return self.operands
        if self.kind in (Kind.QUOTIENT, Kind.POWER):
            return self, self.operands[-1]
        return ()


ONE = Series(Kind.ONE, steady=True)
ZERO = Series(Kind.SUM, steady=True)


def unknown(steady: bool = False) -> Series:
    return Series(Kind.INPUT, steady=steady)


def weighted_sum(terms: list[tuple[float, Series]]) -> Series:
    kept = []
    for weight, term in terms:
        if term.kind is Kind.SUM and len(term.operands) == 1:  # a scaled term joins the sum in one fused operation
            kept.append((weight * term.numbers[0], term.operands[0]))
        elif term is not ZERO:
            kept.append((weight, term))
    if not kept:
        return ZERO
    weights, operands = zip(*kept, strict=True)
    if weights == (1.0,):
        return operands[0]
    return Series(Kind.SUM, operands, weights, steady=all(term.steady for term in operands))


def in_order(roots: list[Series]) -> list[Series]:
    """Every node that the roots depend on, each after its operands."""
    seen: dict[Series, None] = {}

    def visit(node: Series) -> None:
        if node not in seen:
            for operand in node.operands:
                visit(operand)
            seen[node] = None

    for root in roots:
        visit(root)
    return list(seen)


def variation(roots: list[Series], inputs: dict[Series, Series]) -> list[Series]:
    """The first variation of each root, given that of each input that has one."""
    varied = dict(inputs)
    for node in in_order(roots):
        changes = [varied[operand] for operand in node.operands]
        if node.kind is Kind.SUM:
            varied[node] = weighted_sum(list(zip(node.numbers, changes, strict=True)))
        elif node.kind is Kind.PRODUCT:
            a, b = node.operands
            varied[node] = 2.0 * (a * changes[0]) if a is b else a * changes[1] + b * changes[0]
        elif node.kind is Kind.POWER:
            varied[node] = node.numbers[0] * (node * changes[0] / node.operands[0])
        elif node.kind is Kind.QUOTIENT:
            varied[node] = (changes[0] - node * changes[1]) / node.operands[1]
        else:
            varied.setdefault(node, ZERO)
    return [varied[root] for root in roots]
