"""Bugs to plant in the DCT and the colour converter, one at a time, to show that a set of vectors catches them.

Each is (design, name, old, new). The text `old` occurs exactly once in the design's .sv or .vhd file, and putting
`new` in its place gives RTL that still compiles and is wrong for some legal input.
"""

BUGS = [
    ("jpeg_fdct", "row_ties_round_down", ".DROP(11), .BIAS(1024)", ".DROP(11), .BIAS(1023)"),
    ("jpeg_fdct", "constant_off_by_one", "W'(2446)", "W'(2447)"),
    # Four differences need IW + 3 bits; this sum keeps IW + 2.
    ("jpeg_fdct", "short_odd_sum", "(b0 + b1 + b2 + b3) *", "W'($signed((IW + 2)'(b0 + b1 + b2 + b3))) *"),
    # Shows only where the exact sum is a tie.
    ("jpeg_fdct", "product_low_bit_dropped", "b2 * W'(16819)", "(((b2 * W'(16819)) >>> 1) <<< 1)"),
    ("jpeg_fdct", "short_memory_word", "MW = 13;", "MW = 12;"),
    # Shows only when the output stalls for long enough to fill both banks.
    ("jpeg_fdct", "full_bank_overwritten", "row_valid && !full[write_at[3]]", "row_valid"),
    ("ycc_converter", "chroma_ties_round_up", "128 * 65536 + 32767", "128 * 65536 + 32768"),
    # The weight as it is without the rounding to five decimal places.
    ("ycc_converter", "weight_off_by_one", "times(r, 11059)", "times(r, 11058)"),
    ("ycc_converter", "luma_one_cycle_early", "y_sum + LUMA_BIAS", "y_terms(0) + y_terms(1) + y_terms(2) + LUMA_BIAS"),
]
