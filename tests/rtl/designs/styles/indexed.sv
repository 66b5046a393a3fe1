// Holds one block, with no ready. Results come in an order of their own, with an index. `level_i` is read as they leave.
module indexed (
    input  logic       clk,
    input  logic       rst_n,
    input  logic       valid_i,
    input  logic [3:0] index_i,
    input  logic [1:0] flags_i,
    input  logic [7:0] pixel_i,
    input  logic [3:0] level_i,
    output logic       valid_o,
    output logic [3:0] index_o,
    output logic       start_o,
    output logic       end_o,
    output logic [9:0] data_o
);
  `include "fault.vh"
  logic [9:0] block[16];
  logic [8:0] doubled;
  logic [3:0] beat;
  logic sending;
  int waited = 0;
  wire is_last = !flags_i[0];
  wire has_right_flag = flags_i[1] == (index_i[1:0] == 0);

  indexed_double u_double (.pixel(pixel_i), .is_off(!rst_n), .is_wrong(fault == "double"), .result(doubled));

  assign valid_o = sending && !(fault == "gap" && beat == 9);
  assign index_o = fault == "repeats_index" && beat == 5 ? 0 : beat * 4'd7;
  assign start_o = beat[1:0] == 0;
  assign end_o = beat == (fault == "early_end" ? 14 : 15);
  assign data_o = block[index_o] + level_i;

  always @(posedge clk) begin
    waited <= valid_i ? 0 : waited + 1;
    if (valid_i) block[index_i] <= has_right_flag ? {doubled[8], doubled} : 0;
    if (fault == "forgets" && waited == 35) block[0] <= 1;
    if (sending) beat <= beat + 1;
    if (beat == 15) sending <= 0;
    if (is_last) sending <= 1;
    if (!rst_n) {sending, beat} <= 0;
  end
endmodule

module indexed_double (
    input  logic [7:0] pixel,
    input  logic       is_off,
    input  logic       is_wrong,
    output logic [8:0] result
);
  assign result = is_off ? 0 : {pixel - 8'd128, is_wrong};
endmodule
