"""Bugs to plant in the ST designs, one at a time, to show that a set of vectors catches them.

Each is (design, name, old, new). The text `old` occurs exactly once in the design's .sv file, and putting
`new` in its place gives RTL that still compiles and is wrong at the default parameters.
"""

BUGS = [
    ("st_encode", "unstable_sort", "members[m*B+:B] <= members[n*B+:B]", "members[m*B+:B] < members[n*B+:B]"),
    ("st_encode", "highest_knee_wins_tie", "errors[(k-2)*EW+:EW] < least", "errors[(k-2)*EW+:EW] <= least"),
    ("st_encode", "truncated_slope", "(QW'(rise) << F) + (divisor >> 1)", "QW'(rise) << F"),
    # With three fraction bits no slope is ever a tie, so the ties that can go wrong are the points'.
    ("st_encode", "point_ties_round_down", "PW'((1 << F) >> 1)", "PW'(((1 << F) - 1) >> 1)"),
    ("st_encode", "short_reciprocal", "SHIFT = NW + 3;", "SHIFT = SW + 1;"),
    ("st_encode", "short_error_accumulator", "EW = B + 3;", "EW = B;"),
    ("st_encode", "last_knee_never_tried", "for (k = 3; k <= 7;", "for (k = 3; k < 7;"),
    ("st_encode", "back_pressure_ignored", "assign in_ready  = advance;", "assign in_ready  = 1'b1;"),
    # Shows as x on out_valid, so it takes a four-state simulator or random initial values.
    ("st_encode", "valid_bit_not_reset", "valid <= 4'b0000;", "valid[3:1] <= 3'b000;"),
    ("st_decode", "knee_not_clamped", "knee < 3'd2 ? 3'd2 : knee", "knee"),
    ("st_decode", "order_not_clamped", "order > LAST_ORDER ? LAST_ORDER : order", "order"),
    ("st_decode", "order_clamp_off_by_one", "order > LAST_ORDER ?", "order > LAST_ORDER + 16'd1 ?"),
    ("st_decode", "pixel_wraps_above_top", "if (lower > TOP) lower = TOP;", ""),
    ("st_decode", "pixel_wraps_below_zero", "if (down > PW'(maximum)) upper = 0;", ""),
    ("st_decode", "upper_rounding_offset_dropped", "PW'(a2) + HALF", "PW'(a2)"),
    ("st_decode", "short_slope_product", "PW = SW + 3;", "PW = SW + 2;"),
    ("st_decode", "output_overwritten_in_stall", "if (load[2]) s3_members", "if (valid[1]) s3_members"),
]
