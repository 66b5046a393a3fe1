// jpeg.fdct with its defaults (Loeffler, 8 bits). Written from the docs.
//
// A beat in is one row of samples, top to bottom. A beat out is one column of coefficients, left to right, so the
// result is transposed. Element 0 is in the low bits. Without stalls, one beat moves each way every cycle.
module jpeg_fdct (
    input  logic         clk,
    input  logic         rst_n,
    input  logic         in_valid,
    output logic         in_ready,
    input  logic [ 63:0] in_samples,
    output logic         out_valid,
    input  logic         out_ready,
    output logic [111:0] out_coefficients
);
  // A word between the passes is s13/2. Its extremes are -1024 (frequency 0) and 1020 (frequency 4).
  localparam int MW = 13;

  logic [8*MW-1:0] row_next, row, column;
  logic [111:0] coefficients;
  logic row_valid;

  // The transpose memory has two banks of eight rows: one fills while the other drains.
  // A position is {bank, row} for writing and {bank, column} for reading.
  logic [3:0] write_at, read_at;
  logic [1:0] full;

  wire out_free = out_ready || !out_valid;
  wire write = row_valid && !full[write_at[3]];
  wire read = out_free && full[read_at[3]];
  assign in_ready = write || !row_valid;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      row_valid <= 1'b0;
      out_valid <= 1'b0;
      write_at <= 4'd0;
      read_at <= 4'd0;
      full <= 2'b00;
    end else begin
      if (in_ready) row_valid <= in_valid;
      if (out_free) out_valid <= read;
      if (write) write_at <= write_at + 4'd1;
      if (read) read_at <= read_at + 4'd1;
      if (write && write_at[2:0] == 3'd7) full[write_at[3]] <= 1'b1;
      if (read && read_at[2:0] == 3'd7) full[read_at[3]] <= 1'b0;
    end

  // 13 fraction bits become 2, half up.
  jpeg_fdct_pass #(.IW(8), .OW(MW), .DROP(11), .BIAS(1024)) rows (.samples(in_samples), .result(row_next));

  always_ff @(posedge clk) if (in_valid && in_ready) row <= row_next;

  for (genvar y = 0; y < 8; y++) begin : transpose
    logic [8*MW-1:0] bank0, bank1;
    wire  [8*MW-1:0] stored = read_at[3] ? bank1 : bank0;
    always_ff @(posedge clk) begin
      if (write && write_at == 4'(y)) bank0 <= row;
      if (write && write_at == 4'(y + 8)) bank1 <= row;
    end
    assign column[y*MW+:MW] = stored[read_at[2:0]*MW+:MW];
  end

  // 15 fraction bits become none, half up. The passes' gain of 8 makes that s14/3, which no block can overflow.
  jpeg_fdct_pass #(.IW(MW), .OW(14), .DROP(15), .BIAS(16384)) columns (.samples(column), .result(coefficients));

  always_ff @(posedge clk) if (read) out_coefficients <= coefficients;
endmodule

// One combinational pass, in the names of docs/dct.md. The sums have 13 more fraction bits than the samples.
// BIAS is added to each, and its DROP low bits are discarded.
module jpeg_fdct_pass #(
    parameter int IW   = 8,
    parameter int OW   = 13,
    parameter int DROP = 11,
    parameter int BIAS = 1024
) (
    input  logic [8*IW-1:0] samples,
    output logic [8*OW-1:0] result
);
  // Every output fits W bits, so a partial sum that wraps does no harm.
  localparam int W = OW + DROP;

  wire signed [W-1:0] x[8], y[8];

  for (genvar i = 0; i < 8; i++) begin : lane
    wire signed [W-1:0] biased = y[i] + W'(BIAS);
    assign x[i] = {{(W - IW) {samples[i*IW+IW-1]}}, samples[i*IW+:IW]};
    assign result[i*OW+:OW] = biased[W-1:DROP];
  end

  wire signed [W-1:0] a0 = x[0] + x[7], a1 = x[1] + x[6], a2 = x[2] + x[5], a3 = x[3] + x[4];
  wire signed [W-1:0] b0 = x[0] - x[7], b1 = x[1] - x[6], b2 = x[2] - x[5], b3 = x[3] - x[4];
  wire signed [W-1:0] e0 = a0 + a3, e1 = a1 + a2, e2 = a1 - a2, e3 = a0 - a3;

  wire signed [W-1:0] p0 = (e3 + e2) * W'(4433);
  assign y[0] = (e0 + e1) <<< 13;
  assign y[4] = (e0 - e1) <<< 13;
  assign y[2] = p0 + e3 * W'(6270);
  assign y[6] = p0 - e2 * W'(15137);

  wire signed [W-1:0] s = (b0 + b1 + b2 + b3) * W'(9633);
  wire signed [W-1:0] outer = (b0 + b3) * W'(-7373);
  wire signed [W-1:0] inner = (b1 + b2) * W'(-20995);
  wire signed [W-1:0] u = s - (b0 + b2) * W'(3196);
  wire signed [W-1:0] v = s - (b1 + b3) * W'(16069);
  assign y[1] = b0 * W'(12299) + outer + u;
  assign y[3] = b1 * W'(25172) + inner + v;
  assign y[5] = b2 * W'(16819) + inner + u;
  assign y[7] = b3 * W'(2446) + outer + v;
endmodule
