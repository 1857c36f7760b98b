"""Turn recorded equations into the machine code of their Taylor recurrence.

Coefficient k of a product needs a sum over the coefficients 1 to k-1 of its factors, and those are all known
before order k begins. So one loop serves many products at once and loads each coefficient once. The terms in
coefficients 0 and k follow in straight-line code. Method: Jorba and Zou, Experimental Mathematics 14 (2005).
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from separatrix.kernels.taylor.lanes import POINTER, WIDTH, call, row_address, spread
from separatrix.kernels.taylor.layout import MAX_ORDER
from separatrix.kernels.taylor.series import Kind, Series, in_order


def _register_width() -> int:
    """The lanes that are expanded together. With more than a register holds, the running sums would spill."""
    try:
        return WIDTH if binding.get_host_cpu_features().get("avx512f") else 4
    except RuntimeError:
        return 4


_REGISTER = ir.VectorType(ir.DoubleType(), _register_width())
SUMS_PER_LOOP = 14  # more running sums than this would spill from the registers
_SPARE_REGISTERS = 20  # of the 32 of AVX-512, for sums and variables; the others hold factors
_TABLE = MAX_ORDER + 2
_FUSE = ("contract",)
_index = ir.IntType(64)


@dataclass(frozen=True)
class Recurrence:
    """`rates` gives each variable's derivative, and `rows` the first row of each series that is kept.

    The nodes in `given` were expanded by an earlier recurrence. Their rows count from the start of the memory;
    all others count from the offset that the compiled function is passed.
    """

    rates: dict[Series, Series]
    rows: dict[Series, int]
    outputs: list[Series]
    given: frozenset[Series] = frozenset()


class _Emitter:
    def __init__(self, recurrence: Recurrence, builder: Any, memory: Any, offset: Any) -> None:
        self.recurrence = recurrence
        self.builder = builder
        self.memory = memory
        self.offset = offset
        nodes = in_order([*recurrence.outputs, *recurrence.rates.values()])
        self.nodes = [node for node in nodes if node not in recurrence.given and node.kind is not Kind.INPUT]
        self.sums = {node: cgutils.alloca_once(builder, _REGISTER) for node in self.nodes if node.convolved}
        sums = list(self.sums)
        self.groups = [sums[start : start + SUMS_PER_LOOP] for start in range(0, len(sums), SUMS_PER_LOOP)]
        self.reciprocal: dict[Series, Any] = {}  # of a divisor or base, at order 0
        self.slope: dict[Series, Any] = {}  # of a power by its base, at order 0
        # The newest coefficient of each variable stays in a register if there is one to spare: the next order waits
        # for it, and the way through memory is as long as three multiplications.
        spare = _REGISTER.count == WIDTH and len(sums) + len(recurrence.rates) <= _SPARE_REGISTERS
        self.newest = {variable: cgutils.alloca_once(builder, _REGISTER) for variable in recurrence.rates if spare}
        self.depth: dict[Series, int] = {}  # operations between the variables and a node: the deepest is known last
        for node in self.nodes:
            self.depth[node] = 0 if node.steady else 1 + max(self.depth.get(operand, 0) for operand in node.operands)

    def cell(self, node: Series, k: Any) -> Any:
        row = self.builder.add(k, _index(self.recurrence.rows[node]))
        if node not in self.recurrence.given:
            row = self.builder.add(row, self.offset)
        return self.builder.bitcast(row_address(self.builder, self.memory, row), _REGISTER.as_pointer())

    def load(self, node: Series, k: Any) -> Any:
        return self.builder.load(self.cell(node, k), align=8, typ=_REGISTER)

    def times(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, ir.Constant(_REGISTER, b) if isinstance(b, float) else b, flags=_FUSE)

    def plus(self, a: Any, b: Any) -> Any:
        return b if a is None else self.builder.fadd(a, b, flags=_FUSE)

    def inverse(self, k: Any) -> Any:
        return self.look_up("inverses", [1.0 / max(order, 1) for order in range(_TABLE)], k)

    def rate(self, node: Series, k: Any) -> Any:
        following = self.builder.add(k, _index(1))
        order = self.look_up("orders", [float(order) for order in range(_TABLE)], following)
        return self.times(self.load(node.operands[0], following), order)

    def weighted(self, terms: list[tuple[float, Any]]) -> Any:
        total = None
        for weight, value in sorted(terms, key=lambda term: term[0] != 1.0):
            if weight == -1.0 and total is not None:
                total = self.builder.fsub(total, value, flags=_FUSE)
            else:
                total = self.plus(total, value if weight == 1.0 else self.times(value, float(weight)))
        return ir.Constant(_REGISTER, 0.0) if total is None else total

    def finish(self, values: dict[Series, Any], k: Any) -> None:
        """Keep order k of the named series, and integrate the rates to order k + 1 of the variables."""
        for node, value in values.items():
            if node in self.recurrence.rows and node not in self.newest:
                self.builder.store(value, self.cell(node, k), align=8)
        following = self.builder.add(k, _index(1))
        scale = self.inverse(following)
        for variable, rate in self.recurrence.rates.items():
            value = values[rate] if rate in values else self.load(rate, k)
            value = self.times(value, scale)
            self.builder.store(value, self.cell(variable, following), align=8)
            if variable in self.newest:
                self.builder.store(value, self.newest[variable])

    def order_zero(self) -> None:
        values: dict[Series, Any] = {}
        for node in self.nodes:
            args = [values[a] if a in values else self.load(a, _index(0)) for a in node.operands]
            if node.kind is Kind.ONE:
                values[node] = ir.Constant(_REGISTER, 1.0)
            elif node.kind is Kind.SUM:
                values[node] = self.weighted(list(zip(node.numbers, args, strict=True)))
            elif node.kind is Kind.PRODUCT:
                values[node] = self.times(*args)
            elif node.kind is Kind.RATE:
                values[node] = self.rate(node, _index(0))
            else:
                reciprocal = self.reciprocal[node] = self.builder.fdiv(ir.Constant(_REGISTER, 1.0), args[-1])
                if node.kind is Kind.QUOTIENT:
                    values[node] = self.times(args[0], reciprocal)
                    continue
                values[node] = call(self.builder, "sqrt", args[0])
                for _ in range(round(0.5 - node.numbers[0])):
                    values[node] = self.times(values[node], reciprocal)
                self.slope[node] = self.times(self.times(values[node], reciprocal), node.numbers[0])
        self.finish(values, _index(0))

    def accumulate(self, nodes: list[Series], j: Any, k: Any, middle: bool) -> None:
        """Add the terms (j, k - j) and (k - j, j) to the sums; in the middle those are one term."""
        other = self.builder.sub(k, j)
        for node in nodes:
            a, b = node.convolved
            total = self.builder.load(self.sums[node], typ=_REGISTER)
            for mine, theirs in [(j, other)] if middle or a is b else [(j, other), (other, j)]:
                left = self.load(a, mine)
                if node.kind is Kind.POWER:
                    left = self.times(left, self.power_weight(node.numbers[0], mine, k))
                elif middle and a is b:
                    left = self.times(left, 0.5)  # a square's sum is doubled afterwards
                total = self.plus(total, self.times(left, self.load(b, theirs)))
            self.builder.store(total, self.sums[node])

    def power_weight(self, exponent: float, j: Any, k: Any) -> Any:
        """exponent (k - j) - j, from a table: that is one instruction, where working it out is five."""
        weights = [exponent * (order - i) - i for order in range(_TABLE) for i in range(_TABLE)]
        return self.look_up(
            f"power_weights_{exponent}", weights, self.builder.add(self.builder.mul(k, _index(_TABLE)), j)
        )

    def look_up(self, name: str, values: list[float], index: Any) -> Any:
        module = self.builder.module
        constant = ir.Constant(ir.ArrayType(ir.DoubleType(), len(values)), values)
        table = module.globals.get(name) or cgutils.global_constant(module, name, constant)
        cell = self.builder.gep(table, [_index(0), index], source_etype=constant.type)
        return spread(self.builder, self.builder.load(cell, typ=ir.DoubleType()), _REGISTER)

    def inner_sums(self, k: Any) -> None:
        builder = self.builder
        half = builder.lshr(builder.add(k, _index(1)), _index(1))
        for group in self.groups:
            for node in group:
                builder.store(ir.Constant(_REGISTER, -0.0), self.sums[node])
        with builder.if_then(builder.not_(builder.trunc(k, ir.IntType(1)))):
            self.accumulate(list(self.sums), half, k, middle=True)
        for group in self.groups:
            with cgutils.for_range(builder, half, start=_index(1)) as loop:
                self.accumulate(group, builder.sub(half, loop.index), k, middle=False)

    def order(self, k: Any) -> None:
        self.inner_sums(k)
        values = {variable: self.builder.load(slot, typ=_REGISTER) for variable, slot in self.newest.items()}

        def now(node: Series) -> Any:
            return values[node] if node in values else self.load(node, k)

        def first(node: Series) -> Any:
            return self.load(node, _index(0))

        for node in (node for node in self.nodes if not node.steady):
            if node.kind is Kind.SUM:
                terms = sorted(zip(node.numbers, node.operands, strict=True), key=lambda t: self.depth.get(t[1], 0))
                values[node] = self.weighted([(weight, now(term)) for weight, term in terms if not term.steady])
                continue
            if node.kind is Kind.RATE:
                values[node] = self.rate(node, k)
                continue
            if not node.convolved:
                factor, series = sorted(node.operands, key=lambda operand: not operand.steady)
                values[node] = self.times(first(factor), now(series))
                continue
            a, b = node.convolved
            inner = self.builder.load(self.sums[node], typ=_REGISTER)
            if node.kind is Kind.POWER:
                # This product is kept from fusing, so that the next one does: the base is known last.
                scaled = self.builder.fmul(inner, self.times(self.inverse(k), self.reciprocal[node]))
                values[node] = self.plus(scaled, self.times(self.slope[node], now(b)))
                continue
            if node.kind is Kind.PRODUCT and self.depth.get(b, 0) > self.depth.get(a, 0):
                a, b = b, a
            total = self.plus(inner, self.times(first(a), now(b)))
            if node.kind is Kind.QUOTIENT:
                values[node] = self.times(self.builder.fsub(now(node.operands[0]), total), self.reciprocal[node])
            else:
                values[node] = self.plus(total, total if a is b else self.times(now(a), first(b)))
        self.finish(values, k)


def compile_recurrence(recurrence: Recurrence) -> Any:
    """An intrinsic `expand(memory, offset, order)`, which fills orders 1 to `order` of the variables.

    The orders are a loop. Written out, they outgrow the processor's cache of instructions, and run slower.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        memory, offset, order = values
        with cgutils.for_range(builder, _index(WIDTH // _REGISTER.count)) as part:
            first_lane = builder.mul(part.index, _index(_REGISTER.count))
            emitter = _Emitter(recurrence, builder, builder.gep(memory, [first_lane]), offset)
            emitter.order_zero()
            with cgutils.for_range(builder, order, start=_index(1)) as loop:
                emitter.order(loop.index)

    @intrinsic
    def expand(_: Any, memory: Any, offset: Any, order: Any) -> Any:
        return types.none(POINTER, types.int64, types.int64), emit

    return expand
