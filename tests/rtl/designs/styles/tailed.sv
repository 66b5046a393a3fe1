// `enable` stays high for a block and three more cycles, and then falls. A strobe starts four rows on four pins.
module tailed (
    input  logic              clk,
    input  logic              rst_n,
    input  logic              enable,
    input  logic signed [7:0] sample,
    output logic              start,
    output logic        [9:0] z1, z2, z3, z4
);
  `include "fault.vh"
  logic [159:0] taken, results;
  logic [4:0] count;
  logic [1:0] rested;
  logic is_spoilt;

  assign {z4, z3, z2, z1} = is_spoilt ? 0 : results[39:0];

  always @(posedge clk) begin
    count <= enable ? count + 1 : 0;
    rested <= {rested[0], !enable};
    if (enable && count < 16) taken <= {taken[149:0], 10'(3 * sample)};
    else if (sample !== 0) is_spoilt <= 1;
    if (enable && count == 0 && rested != 3) is_spoilt <= 1;
    start <= enable && count == (fault == "needs_more" ? 19 : fault == "early_start" ? 17 : 18);
    results <= enable && count == 18 ? taken : results >> 40;
    if (!rst_n) {count, start, is_spoilt, rested} <= 3;
  end
endmodule
