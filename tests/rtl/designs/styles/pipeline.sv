// Two stages under a clock enable. Its coefficients are shifted in, with no address.
module pipeline (
    input  logic        clk,
    input  logic        rst_n,
    input  logic        stall,
    input  logic        k_write,
    input  logic [ 3:0] k_data,
    input  logic        in_valid,
    input  logic        in_start,
    input  logic [ 1:0] in_number,
    input  logic [ 3:0] a, b,
    output logic        out_valid,
    output logic        out_start,
    output logic [ 1:0] out_number,
    output logic [ 8:0] out_y,
    output logic [15:0] debug
);
  `include "fault.vh"
  logic [3:0] k0, k1;
  logic [1:0] number;
  logic valid, start;
  int stalled = 0;

  always @(posedge clk) begin
    stalled <= stall ? stalled + 1 : 0;
    if (fault == "leaks" && stalled == 35) debug <= 0;
    if (!stall) begin
      if (k_write) {k1, k0} <= {k_data, k1};
      {out_valid, valid} <= {fault == "early_valid" ? in_valid : valid, in_valid};
      {out_start, start} <= {start, in_start};
      {out_number, number} <= {fault == "index" ? 2'd0 : number, in_number};
      debug <= {8'(b) * k1, 8'(a) * (fault == "coefficient" ? k1 : k0)};
      if (in_valid || fault != "needs_no_gaps") out_y <= 9'(debug[15:8]) + debug[7:0];
    end
    if (!rst_n) {out_valid, valid} <= 0;
  end
endmodule
