// AXI4-Stream video, two pixels a clock. A beat comes out only when the next one has gone in.
module video #(
    parameter WEIGHTS = "(0,0,0)",
    parameter bit ROUND_DOWN = 0,
    parameter int SHIFT = 0
) (
    input  logic        aclk,
    input  logic        aresetn,
    input  logic        aclken,
    input  logic [ 2:0] mode,
    input  logic        bypass,
    output logic        busy,
    input  logic        s_tvalid,
    output logic        s_tready,
    input  logic        s_tuser,
    input  logic        s_tlast,
    input  logic [63:0] s_tdata,
    output logic        m_tvalid,
    input  logic        m_tready,
    output logic        m_tuser,
    output logic        m_tlast,
    output logic [31:0] m_tdata
);
  `include "fault.vh"
  logic [23:0] totals, held;
  logic held_user, held_last;

  video_weigh #(WEIGHTS) u_weigh (.pixels(s_tdata), .is_wrong(fault == "sum"), .totals);

  function automatic [15:0] lane(input [11:0] total);
    lane = 16'(total[11:4] + 8'(total[3] && (!ROUND_DOWN || fault == "rounds"))) << SHIFT;
  endfunction

  assign s_tready = m_tready || !m_tvalid;

  always @(posedge aclk)
    if (!aresetn) {busy, m_tvalid} <= 0;
    else if ((aclken || fault == "ignores_enable") && s_tready) begin
      m_tvalid <= s_tvalid && busy;
      if (s_tvalid) begin
        {busy, held, held_user, held_last} <= {1'b1, totals, s_tuser, s_tlast};
        m_tuser <= held_user;
        m_tlast <= fault == "early_tlast" ? s_tlast : held_last;
        m_tdata <= bypass || mode != 5 ? 0 : {lane(held[23:12]), lane(held[11:0])} | (fault == "padding");
      end
    end
endmodule

module video_weigh #(
    parameter [55:0] WEIGHTS = ""
) (
    input  logic [63:0] pixels,
    input  logic        is_wrong,
    output logic [23:0] totals
);
  // The low four bits of a digit's character are its value.
  localparam [11:0] R = WEIGHTS[43:40], G = WEIGHTS[27:24], B = WEIGHTS[11:8];
  for (genvar i = 0; i < 2; i++) begin : pixel
    wire [31:0] p = pixels[32*i+:32];
    assign totals[12*i+:12] = R * p[23:16] + G * p[15:8] + B * p[7:0] + p[31:24] + (is_wrong ? 12'd9 : 12'd0);
  end
endmodule
