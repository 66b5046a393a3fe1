"""Bugs to plant in the wavelet design, one at a time, to show that a set of vectors catches them.

Each is (design, name, old, new). The text `old` occurs exactly once in the design's .sv file, and putting
`new` in its place gives RTL that still compiles and is wrong at the default parameters.
"""

BUGS = [
    ("dwt_forward", "right_edge_repeats_sample", "p_last ? p_left : in_sample", "p_last ? p_centre : in_sample"),
    ("dwt_forward", "update_rounding_offset_dropped", "UW'(u_right) + UW'(2)", "UW'(u_right)"),
    ("dwt_forward", "predict_rounds_toward_zero", "p_sum >>> 1", "p_sum / PW'(2)"),
    ("dwt_forward", "sample_not_sign_extended", "wire signed [DEPTH-1:0] sample", "wire [DEPTH-1:0] sample"),
    ("dwt_forward", "rows_first", "along_rows = second_pass", "along_rows = !second_pass"),
    # Only the first line after reset mirrors its left edge; the others see the end of the line before.
    ("dwt_forward", "state_kept_between_lines", "u_first <= u_last;", "u_first <= u_last && !u_odd;"),
    # These two show only on data near the worst case of a band beyond the first level.
    ("dwt_forward", "short_update_sum", "UW = WIDTH + 2;", "UW = WIDTH;"),
    ("dwt_forward", "short_memory_word", "MW = WIDTH;", "MW = WIDTH - 1;"),
]
