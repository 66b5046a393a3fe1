// No valid and no reset, on the falling edge. A strobe starts four columns, and five edges later the whole block is out.
module strobed (
    input  logic         clk_n,
    input  logic         sync,
    input  logic [ 31:0] column,
    output logic [199:0] results
);
  `include "fault.vh"
  logic [127:0] taken;
  logic [4:0] phase = 0;

  always @(negedge clk_n) begin
    phase <= {phase[3:0], sync};
    taken <= {column, taken[127:32]};
    results <= 0;
    if (phase[fault == "late" ? 4 : 3]) for (int i = 0; i < 16; i++) results[12*i+:12] <= 3 * $signed(taken[8*i+:8]);
    if (fault == "no_sign") results[11] <= 0;
  end
endmodule
