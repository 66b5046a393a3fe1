"""The ST block compressor in plain integers, written from docs/st.md and sharing no code with hwmodel."""

from itertools import permutations

FIELDS = ("minimum", "maximum", "slope1", "slope2", "knee", "order")
KNEES = range(2, 8)

# itertools yields these in lexicographic order, so an order is simply an index into the list.
PERMUTATIONS = list(permutations(range(8)))
ORDERS = {permutation: order for order, permutation in enumerate(PERMUTATIONS)}


def places(pattern, cluster):
    """The (row, column) of a cluster's members 0 to 7."""
    rule = {
        "checker": lambda row, column: row + column,
        "rows": lambda row, column: row,
        "columns": lambda row, column: column,
    }[pattern]
    return [(row, column) for row in range(4) for column in range(4) if rule(row, column) % 2 == cluster]


def nearest(numerator, denominator):
    """The quotient rounded to the nearest integer, halves up."""
    quotient, remainder = divmod(numerator, denominator)
    return quotient + 1 if 2 * remainder >= denominator else quotient


def line_points(minimum, maximum, a1, a2, knee, depth, slope_frac):
    """The eight clamped points of the two segments."""
    half = 2**slope_frac >> 1
    top = 2**depth - 1
    lower = [minimum + (((i - 1) * a1 + half) >> slope_frac) for i in range(1, knee + 1)]
    upper = [maximum - (((8 - i) * a2 + half) >> slope_frac) for i in range(knee + 1, 9)]
    return [min(max(point, 0), top) for point in lower + upper]


def candidates(sorted_values, depth, slope_frac):
    """(a1, a2, points, error) for each knee from 2 to 7."""
    y = [None, *sorted_values]  # Numbered from 1, as in the docs.
    found = []
    for k in KNEES:
        a1 = nearest((y[k] - y[1]) * 2**slope_frac, k - 1)
        a2 = 0 if k == 7 else nearest((y[8] - y[k + 1]) * 2**slope_frac, 7 - k)
        points = line_points(y[1], y[8], a1, a2, k, depth, slope_frac)
        error = sum(abs(points[i] - sorted_values[i]) for i in range(8))
        found.append((a1, a2, points, error))
    return found


def encode(block, depth=8, pattern="checker", slope_frac=3):
    """The six fields of a 4x4 block, each a list with one value for each cluster."""
    fields = {name: [] for name in FIELDS}
    for cluster in (0, 1):
        members = [block[row][column] for row, column in places(pattern, cluster)]
        ranked = sorted((value, number) for number, value in enumerate(members))
        values = [value for value, _ in ranked]
        numbers = tuple(number for _, number in ranked)

        fits = candidates(values, depth, slope_frac)
        errors = [error for _, _, _, error in fits]
        best = errors.index(min(errors))  # The first of equals, so the lowest knee.
        a1, a2, _, _ = fits[best]

        fields["minimum"].append(values[0])
        fields["maximum"].append(values[7])
        fields["slope1"].append(a1)
        fields["slope2"].append(a2)
        fields["knee"].append(KNEES[best])
        fields["order"].append(ORDERS[numbers])
    return fields


def decode(fields, depth=8, pattern="checker", slope_frac=3):
    """The 4x4 block for any fields, including those no encoder would give."""
    block = [[None] * 4 for _ in range(4)]
    for cluster in (0, 1):
        minimum, maximum, a1, a2, knee, order = (fields[name][cluster] for name in FIELDS)
        knee = min(max(knee, 2), 7)
        order = min(order, 40319)
        points = line_points(minimum, maximum, a1, a2, knee, depth, slope_frac)
        members = places(pattern, cluster)
        for i, number in enumerate(PERMUTATIONS[order]):
            row, column = members[number]
            block[row][column] = points[i]
    return block


def word(fields, cluster, depth, slope_frac):
    """One cluster's fields packed into an integer, `minimum` in the top bits."""
    widths = (depth, depth, depth + slope_frac, depth + slope_frac, 3, 16)
    packed = 0
    for name, width in zip(FIELDS, widths, strict=True):
        packed = (packed << width) | fields[name][cluster]
    return packed
