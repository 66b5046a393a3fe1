"""The reversible 5/3 wavelet transform in plain integers, from the equations of ITU-T T.800, Annex F.

It shares no code with hwmodel. A line is a dict from absolute coordinate to value, so the equations read as they do in
the standard. Results are in the mosaic layout: LL top left, HL top right, LH bottom left and HH bottom right.
"""


def ceil_half(i):
    return -(-i // 2)


def extended(line, i0, i1):
    """The periodic symmetric extension of a line of two or more samples, as far as the 5/3 reaches."""
    period = 2 * (i1 - i0 - 1)
    return {i: line[i0 + min((i - i0) % period, period - (i - i0) % period)] for i in range(i0 - 2, i1 + 2)}


def band_order(i0, i1):
    """The coordinates of a line, the low band's (even) before the high band's (odd)."""
    return sorted(range(i0, i1), key=lambda i: i % 2)


def decompose(values, i0):
    """1D_SD, then deinterleaving."""
    i1 = i0 + len(values)
    if len(values) == 1:
        return [2 * values[0] if i0 % 2 else values[0]]
    x = extended(dict(enumerate(values, i0)), i0, i1)
    y = {}
    for n in range(ceil_half(i0) - 1, ceil_half(i1)):
        y[2 * n + 1] = x[2 * n + 1] - (x[2 * n] + x[2 * n + 2]) // 2
    for n in range(ceil_half(i0), ceil_half(i1)):
        y[2 * n] = x[2 * n] + (y[2 * n - 1] + y[2 * n + 1] + 2) // 4
    return [y[i] for i in band_order(i0, i1)]


def reconstruct(values, i0):
    """Interleaving, then 1D_SR. A lone odd coefficient that no forward transform gives is halved by floor."""
    i1 = i0 + len(values)
    if len(values) == 1:
        return [values[0] // 2 if i0 % 2 else values[0]]
    y = extended(dict(zip(band_order(i0, i1), values, strict=True)), i0, i1)
    x = {}
    for n in range(i0 // 2, i1 // 2 + 1):
        x[2 * n] = y[2 * n] - (y[2 * n - 1] + y[2 * n + 1] + 2) // 4
    for n in range(i0 // 2, i1 // 2):
        x[2 * n + 1] = y[2 * n + 1] + (x[2 * n] + x[2 * n + 2]) // 2
    return [x[i] for i in range(i0, i1)]


def regions(rows, levels, origin):
    """What each level transforms, as (v0, v1, u0, u1): the coordinate ranges of its rows and of its columns."""
    v0, u0 = origin
    region = (v0, v0 + len(rows), u0, u0 + len(rows[0]))
    found = []
    while len(found) < levels and region[0] < region[1] and region[2] < region[3]:
        found.append(region)
        region = tuple(ceil_half(i) for i in region)
    return found


def along_columns(tile, region, transform):
    v0, v1, u0, u1 = region
    for c in range(u1 - u0):
        for r, value in enumerate(transform([row[c] for row in tile[: v1 - v0]], v0)):
            tile[r][c] = value


def along_rows(tile, region, transform):
    v0, v1, u0, u1 = region
    for row in tile[: v1 - v0]:
        row[: u1 - u0] = transform(row[: u1 - u0], u0)


PASSES = {"columns": (along_columns, along_rows), "rows": (along_rows, along_columns)}


def forward(rows, levels, origin=(0, 0), first="columns"):
    """2D_SD, once for each level. `origin` is the first sample's (row, column)."""
    tile = [[int(value) for value in row] for row in rows]
    for region in regions(tile, levels, origin):
        for run_pass in PASSES[first]:
            run_pass(tile, region, decompose)
    return tile


def inverse(rows, levels, origin=(0, 0), first="columns"):
    """2D_SR, once for each level: it undoes `forward` with the same arguments, and does not clamp."""
    tile = [[int(value) for value in row] for row in rows]
    for region in reversed(regions(tile, levels, origin)):
        for run_pass in reversed(PASSES[first]):
            run_pass(tile, region, reconstruct)
    return tile


def forward_1d(values, levels, origin=0):
    """The transform of one line, lowest band first: a single row at an even coordinate has no vertical transform."""
    return forward([values], levels, (0, origin))[0]
