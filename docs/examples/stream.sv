// RGB to luma as an AXI4-Stream, and a bench that knows nothing of hwmodel. With +bug, the design drops a stalled beat.
`timescale 1ns / 1ps

module stream (
    input  logic        aclk, aresetn,
    input  logic        s_tvalid,
    output logic        s_tready,
    input  logic [23:0] s_tdata,
    output logic        m_tvalid,
    input  logic        m_tready,
    output logic [ 7:0] m_tdata
);
  wire [21:0] total = s_tdata[7:0] * 22'd4899 + s_tdata[15:8] * 22'd9617 + s_tdata[23:16] * 22'd1868 + 22'd8192;

  assign s_tready = m_tready || !m_tvalid;

  always @(posedge aclk) begin
    if (s_tready || $test$plusargs("bug")) {m_tvalid, m_tdata} <= {s_tvalid, total[21:14]};
    if (!aresetn) m_tvalid <= 0;
  end
endmodule

module tb;
  logic aclk = 0, aresetn = 0, s_tvalid = 0, m_tready = 0;
  logic [23:0] s_tdata = 0;
  wire s_tready, m_tvalid;
  wire [7:0] m_tdata;
  int cycle = 0;

  stream dut (.*);

  always #5 aclk = !aclk;

  initial begin
    $dumpfile("run.vcd");
    $dumpvars(1, dut);
    $display("aresetn s_tvalid s_tready s_tdata m_tvalid m_tready m_tdata");
  end

  always @(posedge aclk) begin
    $display("%h %h %h %h %h %h %h", aresetn, s_tvalid, s_tready, s_tdata, m_tvalid, m_tready, m_tdata);
    cycle <= cycle + 1;
    aresetn <= 1;
    m_tready <= cycle % 5 != 4;
    if (aresetn && s_tready) {s_tvalid, s_tdata} <= {cycle < 250, 24'(s_tdata * 1664525 + 1013904223)};
    if (cycle == 260) $finish(0);
  end
endmodule
