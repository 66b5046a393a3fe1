"""What the circuits of docs/datapaths.md compute, on plain integers. Each takes its operands' formats first."""


def invert(formats, value):
    return ~value if formats[0].signed else value ^ (2 ** formats[0].width - 1)


def leading_zeros(formats, value):
    return 0 if value < 0 else formats[0].width - value.bit_length()


def quotient_and_remainder(formats, dividend, divisor, round=None):
    if divisor == 0:
        sign = -1 if dividend < 0 else 1
        return sign * (2 ** formats[0].width - 1), sign * (abs(dividend) % 2 ** formats[1].width)
    quotient = dividend // divisor
    if round == "toward_zero" and quotient < 0 and dividend % divisor:
        quotient += 1
    return quotient, dividend - quotient * divisor


CIRCUITS = {
    "__and__ bitwise": lambda formats, left, right: left & right,
    "__or__ bitwise": lambda formats, left, right: left | right,
    "__xor__ bitwise": lambda formats, left, right: left ^ right,
    "__invert__ bitwise": invert,
    "leading_zeros": leading_zeros,
    "divmod quotient": lambda *operands, **options: quotient_and_remainder(*operands, **options)[0],
    "divmod remainder": lambda *operands, **options: quotient_and_remainder(*operands, **options)[1],
}
