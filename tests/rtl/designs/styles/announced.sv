// A strobe comes one cycle before a block goes in, and another comes two cycles before its result.
module announced (
    input  logic       clk,
    input  logic       rst,
    input  logic       in_strobe,
    input  logic [7:0] in_data,
    output logic       out_strobe,
    output logic [9:0] out_data
);
  `include "fault.vh"
  reg  [9:0] stages[0:2];
  wire [9:0] last_stage = stages[2];  // With an automatic task in the bench, Icarus 11 never updates this wire.
  logic [2:0] strobes;
  assign out_data   = last_stage;
  assign out_strobe = strobes[fault == "early" ? 0 : 1] || (fault == "twice" && strobes[2]);

  always @(posedge clk) begin
    strobes   <= rst ? 3'b000 : {strobes[1:0], in_strobe};
    stages[0] <= in_strobe ? 0 : 3 * $signed(in_data);
    stages[1] <= stages[0];
    stages[2] <= stages[1];
  end
endmodule
