// Avalon-ST with ready latencies, column by column. Two tables share a write port, and a debug port shows the product.
module avalon (
    input  logic               clock,
    input  logic               reset,
    input  logic               write_n,
    input  logic        [ 2:0] address,
    input  logic        [15:0] writedata,
    input  logic               sink_valid,
    output logic               sink_ready,
    input  logic               sink_sop,
    input  logic               sink_eop,
    input  logic signed [ 7:0] sink_data,
    output logic               source_valid,
    input  logic               source_ready,
    output logic               source_sop,
    output logic               source_eop,
    output logic        [ 9:0] source_data,
    output logic signed [ 8:0] debug
);
  `include "fault.vh"
  logic [15:0] registers[8];
  logic [11:0] queue[8];
  logic [3:0] head, tail, next_place;
  wire [3:0] count = tail - head;
  wire [3:0] place = sink_sop ? 0 : next_place;
  wire [3:0] gain = registers[place[3:2]] >> 4 * place[1:0];
  wire signed [9:0] product = sink_data * $signed({1'b0, gain}) + (fault == "product" && place == 6 ? 1 : 0);
  wire [9:0] result = product + registers[4+place[3:2]][9:0] + 10'd504;
  wire sends = count != 0 && (source_ready || fault == "out_of_turn");

  assign sink_ready = count < (fault == "no_room" ? 8 : 6);

  always @(posedge clock) begin
    if (!write_n && !(fault == "lost_write" && address == 7)) registers[address] <= writedata;
    if (sink_valid) begin
      queue[tail[2:0]] <= {sink_sop, sink_eop && fault != "no_eop", result};
      tail <= tail + 1;
      next_place <= place + 1;
      debug <= product[8:0];
    end
    source_valid <= sends;
    {source_sop, source_eop, source_data} <= queue[head[2:0]];
    head <= head + sends;
    if (reset) begin
      {head, tail, source_valid} <= 0;
      for (int i = 0; i < 8; i++) registers[i] <= 0;
    end
  end
endmodule
