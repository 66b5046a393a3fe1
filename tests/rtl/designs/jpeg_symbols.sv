// jpeg.symbols at 8 bits, written from the docs. It holds a block, and walks it at one coefficient a cycle.
module jpeg_symbols (
    input  logic         clk,
    input  logic         rst_n,
    input  logic         in_valid,
    output logic         in_ready,
    input  logic         in_last,
    input  logic [703:0] in_zigzag,
    input  logic [  1:0] in_component,
    output logic         out_valid,
    input  logic         out_ready,
    output logic         out_last,
    output logic [  2:0] out_context,
    output logic [  3:0] out_run,
    output logic [  3:0] out_size,
    output logic [ 14:0] out_amplitude
);
  logic busy, ac, last_block;
  logic [703:0] rest;  // The coefficients still to code, the next in the low bits.
  logic [5:0] left;
  logic [1:0] component;
  logic [3:0] run;
  logic [43:0] previous;

  wire [10:0] level = rest[10:0], predicted = ac ? 11'd0 : previous[component*11+:11];
  wire [11:0] value = {level[10], level} - {predicted[10], predicted};
  wire [11:0] magnitude = value[11] ? -value : value;
  wire end_of_block = ac && rest == 0;
  wire block_done = end_of_block || left == 0;

  function automatic [3:0] bits_of(input [11:0] x);
    bits_of = 0;
    for (int i = 0; i < 12; i++) if (x[i]) bits_of = i + 1;
  endfunction

  assign in_ready = !busy;
  assign out_valid = busy && (!ac || end_of_block || level != 0 || run == 15);
  assign out_last = last_block && block_done;
  assign out_context = {component, ac};
  assign out_run = end_of_block ? 4'd0 : run;
  assign out_size = bits_of(magnitude);
  assign out_amplitude = {3'd0, value - {11'd0, value[11]}} & ~(15'h7fff << out_size);

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      busy <= 0;
      previous <= 0;
      {ac, last_block, rest, left, component, run} <= 0;
    end else if (!busy) begin
      busy <= in_valid;
      {ac, last_block, rest, left, component, run} <= {1'b0, in_last, in_zigzag, 6'd63, in_component, 4'd0};
    end else if (out_ready || !out_valid) begin
      if (out_last) previous <= 0;
      else if (!ac) previous[component*11+:11] <= level;
      busy <= !block_done;
      ac <= 1;
      rest <= rest >> 11;
      left <= left - 1;
      run <= out_valid ? 4'd0 : run + 1;
    end
endmodule
