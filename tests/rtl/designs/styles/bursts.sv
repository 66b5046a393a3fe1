// Each ready lets a whole block move with no gap: four rows go in on an array, and come out in reversed zigzag order.
module bursts (
    input  logic        clk,
    input  logic        rst_n,
    input  logic        in_valid,
    output logic        in_ready,
    input  logic [ 7:0] row      [4],
    output logic        out_valid,
    input  logic        out_ready,
    output logic [11:0] result
);
  `include "fault.vh"
  localparam [63:0] ORDER = 64'h0148_5236_9cda_7bef;
  logic signed [7:0] block[16];
  logic [2:0] rows;
  logic [3:0] beat;
  wire [3:0] place = fault == "order" ? beat : ORDER[4*beat+:4];
  wire signed [7:0] value = block[place];

  assign in_ready = rows == 0;
  assign result = {beat[1:0], 10'(3 * value)};

  always @(posedge clk) begin
    if (rows == 0 ? in_valid : rows < 4) begin
      for (int i = 0; i < 4; i++) block[4*rows+i] <= row[i];
      rows <= rows + 1;
    end
    if (out_valid) beat <= beat + 1;
    else if (rows == 4 && (out_ready || fault == "ignores_ready")) out_valid <= 1;
    if (beat == 15 || !rst_n) {rows, beat, out_valid} <= 0;
  end
endmodule
