"""Round numbers for the axes of a view."""

import math


def ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """At most about `most` evenly spaced values from `low` to `high`, each with just enough digits."""
    rough = (high - low) / max(most, 1.5)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    digits = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value:,.{digits}f}") for value in values]
