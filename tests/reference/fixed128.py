"""The 128-bit block decoder of docs/fixed128.md in plain integers. It shares no code with hwmodel."""

DCT = [[64, 64, 64, 64], [84, 35, -35, -84], [64, -64, -64, 64], [35, -84, 84, -35]]
OPPONENT = [[74, 74, 74], [91, 0, -91], [-52, 104, -52]]
STEPS = [2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 362]


def nearest(a, b):
    return (2 * a + b) // (2 * b)


def expand(code, bits):
    return nearest(255 * code, 2**bits - 1)


def palette(read):
    colours = [[read(8) for _ in range(3)] for _ in range(4)]
    return [colours[0]] + [colours[read(2)] for _ in range(15)]


def line(read, channels, end_bits, index_bits):
    first, second = ([expand(read(end_bits), end_bits) for _ in range(channels)] for _ in range(2))
    indices = [read(index_bits - 1)] + [read(index_bits) for _ in range(15)]
    last = 2**index_bits - 1
    return [[nearest(a * (last - i) + b * i, last) for a, b in zip(first, second, strict=True)] for i in indices]


def plane(read, step, widths):
    c = [[0] * 4 for _ in range(4)]
    for v in range(4):
        for u in range(4):
            if 1 <= u + v <= len(widths):
                bits = widths[u + v - 1]
                c[v][u] = (read(bits) - 2 ** (bits - 1)) * step
    t = [[nearest(sum(DCT[v][y] * c[v][u] for v in range(4)), 32) for u in range(4)] for y in range(4)]
    return [nearest(sum(t[y][u] * DCT[u][x] for u in range(4)), 128) for y in range(4) for x in range(4)]


def transform(read, mean_bits, luma, chroma):
    mean = [expand(read(mean_bits), mean_bits) for _ in range(3)]
    luma_step, chroma_step = STEPS[read(4)], STEPS[read(4)]
    planes = [plane(read, luma_step, luma), plane(read, chroma_step, chroma), plane(read, chroma_step, chroma)]

    def sample(i, c):
        return min(max(mean[c] + nearest(sum(planes[k][i] * OPPONENT[k][c] for k in range(3)), 1024), 0), 255)

    return [[sample(i, c) for c in range(3)] for i in range(16)]


def decode(words):
    """Four rows of four [r, g, b]."""
    stream = iter("".join(f"{word:032b}" for word in words))

    def read(bits):
        return int("".join(next(stream) for _ in range(bits)), 2)

    if not read(1):
        pixels = line(read, 3, 8, 5)
    elif not read(1):
        pixels = palette(read)
    elif not read(1):
        pixels = [r + g + b for r, g, b in zip(*[line(read, 1, 5, 2) for _ in range(3)], strict=True)]
    elif not read(1):
        pixels = transform(read, 8, [6, 5, 4, 4, 3, 3], [4, 2])
    else:
        pixels = transform(read, 7, [6, 4, 3, 3, 2, 2], [5, 4])
    return [pixels[i : i + 4] for i in range(0, 16, 4)]
