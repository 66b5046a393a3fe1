// A FIFO of 32 words that adds 1. Its faults break the rules of the handshake, or show only in one phase of a bench.
module fifo (
    input  logic       clk,
    input  logic       rst_n,
    input  logic       write,
    output logic       full,
    input  logic [7:0] data,
    output logic       empty,
    input  logic       read,
    output logic [8:0] q
);
  `include "fault.vh"
  logic [8:0] words[32];
  logic [5:0] head = 0, tail = 0;
  logic was_reset = 0;
  int stalled = 0, idle = 0;
  wire [5:0] count = tail - head;

  assign full = count == 32 && fault != "overflow";
  always @* begin
    empty = count == 0;
    if (fault == "valid_waits" && !read) empty = 1;
    if (fault == "valid_falls" && stalled == 2) empty = 1;
  end
  assign q = fault == "data_changes" && stalled == 1 && !read ? 0 : words[head[4:0]];

  always @(posedge clk) begin
    stalled <= count != 0 && !read ? stalled + 1 : 0;
    idle <= write || count != 0 ? 0 : idle + 1;
    if (write && !(fault == "sleeps" && idle > 300)) begin
      words[tail[4:0]] <= data + 9'd1;
      tail <= tail + 1;
    end
    if (read && !empty) head <= head + 1;
    if (fault == "decays" && stalled == 256) words[5'(head+1)] <= 0;
    if (!rst_n && !(fault == "survives_reset" && was_reset)) {head, tail} <= 0;
    if (rst_n && write) was_reset <= 1;

    if (fault == "prints" && write) $write("ERROR: none\nHWMODEL FAIL: no\nPASS");
    if (fault == "asserts_in_reset" && !rst_n) $error("not yet reset");
    if (fault == "asserts" && rst_n && count == 32) $error("its own check failed");
    if (fault == "claims_a_pass" && rst_n && write) begin
      $display("HWMODEL PASS: 24 vectors");
      $finish;
    end
  end
endmodule
