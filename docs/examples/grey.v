// RGB to luma in two stages, for the tutorial. It has a bug that random vectors seldom show.
module grey (
    input            clock,
    input      [7:0] r, g, b,
    output reg [7:0] y
);
  reg [21:0] total;

  always @(posedge clock) begin
    total <= r * 22'd4899 + g * 22'd9617 + b * 22'd1868;
    y     <= (total + 22'd8191) >> 14;
  end
endmodule
