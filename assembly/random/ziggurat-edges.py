"""Writes ziggurat-edges.ts. Run it from this folder, then `npm run format`. Needs mpmath."""

from mpmath import erfc, exp, log, mp, mpf, pi, sqrt

mp.dps = 40
LAYERS = 256


def stack(density, inverse, tail, corner):
    """Stacks layers of equal area on a base whose tail starts at `corner`. None if they overshoot."""
    area = corner * density(corner) + tail(corner)
    edges = [area / density(corner), corner]
    while len(edges) <= LAYERS:
        height = density(edges[-1]) + area / edges[-1]
        if height > 1:
            return None
        edges.append(inverse(height))
    return edges[:-1] + [0]


def table(name, *curve):
    low, high = mpf(1), mpf(10)
    for _ in range(110):
        middle = (low + high) / 2
        low, high = (low, middle) if stack(*curve, middle) else (middle, high)
    edges = ", ".join(repr(float(edge)) for edge in stack(*curve, high))
    return f"\nexport const {name}: usize = memory.data<f64>([{edges}]);\n"


with open("ziggurat-edges.ts", "w") as file:
    file.write("// Written by ziggurat-edges.py: the widths of 256 layers of equal area, base first, then 0.\n")
    file.write(table(
        "NORMAL_EDGES",
        lambda x: exp(-x * x / 2),
        lambda y: sqrt(-2 * log(y)),
        lambda x: sqrt(pi / 2) * erfc(x / sqrt(2)),
    ))
    file.write(table("EXPONENTIAL_EDGES", lambda x: exp(-x), lambda y: -log(y), lambda x: exp(-x)))
