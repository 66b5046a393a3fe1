// Verilog-2001, with start, busy and done. It reads its inputs while busy, and `done` stays high until the next start.
module legacy #(
    parameter WIDTH = 1
) (
    input                  clk,
    input                  rst_n,
    input                  start,
    output                 busy,
    output reg             done,
    input      [WIDTH-1:0] p11, p12, p21,
    input      [      3:0] p22_high, p22_low,
    input                  minus,
    output reg [      3:0] top_bits,
    output reg [      7:0] do,
    output reg             bright
);
  `include "fault.vh"
  reg [1:0] left;
  wire [11:0] bit = p11 + p12 + p21 + (fault == "nibbles" ? {p22_low, p22_high} : {p22_high, p22_low});

`ifdef BUILT
  initial if ($test$plusargs("running")) $display("both arguments came");
`endif

  assign busy = left != 0;

  always @(posedge clk)
    if (!rst_n) {left, done} <= 0;
    else if (start) {left, done} <= {2'd3, done && fault == "done_stays"};
    else if (busy) begin
      left <= left - 1;
      if (left == 1) {done, bright, top_bits, do} <= {1'b1, (bit > `LIMIT) ^ (fault == "dark"), minus ? -bit : bit};
    end
endmodule
