// The datapath of docs/examples/luma.py with its defaults, in one pipeline stage. Written from the docs.
module luma (
    input  logic        clk,
    input  logic        rst_n,
    input  logic        in_valid,
    output logic        in_ready,
    input  logic [23:0] in_rgb,
    output logic        out_valid,
    input  logic        out_ready,
    output logic [7:0] out_y
);
  // The weights sum to 2^14, so the result cannot pass 255.
  wire [21:0] total = in_rgb[7:0] * 22'd4899 + in_rgb[15:8] * 22'd9617 + in_rgb[23:16] * 22'd1868 + 22'd8192;

  assign in_ready = out_ready || !out_valid;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) out_valid <= 1'b0;
    else if (in_ready) out_valid <= in_valid;

  always_ff @(posedge clk) if (in_ready) out_y <= total[21:14];
endmodule
