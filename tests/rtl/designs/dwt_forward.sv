// dwt.forward with the reversible 5/3, on a square tile at origin 0, columns first. Written from the docs.

// A streaming 1-D lifting core: a sample a cycle in, and low and high coefficients out in turn, three cycles later.
// A line starts at an even coordinate, has any length and ends at in_last. Lines may follow with or without gaps.
// Each step holds one sample until its right neighbour arrives, or lets it go at once if it is the line's last.
module dwt53_line #(
    parameter int WIDTH = 11
) (
    input  logic                    clk,
    input  logic                    rst_n,
    input  logic                    in_valid,
    input  logic                    in_last,
    input  logic signed [WIDTH-1:0] in_sample,
    output logic                    out_valid,
    output logic                    out_last,
    output logic signed [WIDTH-1:0] out_coefficient
);
  localparam int PW = WIDTH + 1;  // the predict step's sum
  localparam int UW = WIDTH + 2;  // the update step's sum, with its rounding offset

  // Predict: an odd sample loses the floor of its neighbours' mean.
  logic p_full, p_odd, p_last;
  logic signed [WIDTH-1:0] p_left, p_centre;
  wire p_done = p_full && (p_last || in_valid);
  wire signed [WIDTH-1:0] p_right = p_last ? p_left : in_sample;
  wire signed [PW-1:0] p_sum = PW'(p_left) + PW'(p_right);
  wire signed [PW-1:0] p_term = p_sum >>> 1;
  wire signed [WIDTH-1:0] predicted = p_odd ? p_centre - WIDTH'(p_term) : p_centre;

  // Update: an even sample gains a rounded quarter of its neighbours' sum, unless it is alone in its line.
  logic u_full, u_odd, u_first, u_last;
  logic signed [WIDTH-1:0] u_before, u_centre;
  wire u_done = u_full && (u_last || p_done);
  wire signed [WIDTH-1:0] u_left = u_first ? predicted : u_before;
  wire signed [WIDTH-1:0] u_right = u_last ? u_before : predicted;
  wire signed [UW-1:0] u_sum = UW'(u_left) + UW'(u_right) + UW'(2);
  wire signed [UW-1:0] u_term = u_sum >>> 2;
  wire signed [WIDTH-1:0] updated = u_odd || (u_first && u_last) ? u_centre : u_centre + WIDTH'(u_term);

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      {p_full, p_odd, p_last} <= 3'b001;
      {u_full, u_odd, u_first, u_last} <= 4'b0001;
      out_valid <= 1'b0;
    end else begin
      p_full <= in_valid || (p_full && !p_done);
      if (in_valid) begin
        p_odd  <= !p_last && !p_odd;
        p_last <= in_last;
      end
      u_full <= p_done || (u_full && !u_done);
      if (p_done) begin
        u_odd   <= p_odd;
        u_first <= u_last;
        u_last  <= p_last;
      end
      out_valid <= u_done;
    end

  always_ff @(posedge clk) begin
    if (in_valid) begin
      p_left   <= p_centre;
      p_centre <= in_sample;
    end
    if (p_done) begin
      u_before <= u_centre;
      u_centre <= predicted;
    end
    if (u_done) begin
      out_coefficient <= updated;
      out_last <= u_last;
    end
  end
endmodule

// One tile at a time, through one core. SIZE is a multiple of 2^LEVELS.
// Coefficients go back where their samples were, so level n works on every 2^(n-1)th row and column of the memory,
// and the mosaic is only wiring.
module dwt_forward #(
    parameter int SIZE   = 16,
    parameter int LEVELS = 3,
    parameter int DEPTH  = 8,
    parameter int WIDTH  = 11
) (
    input  logic                       clk,
    input  logic                       rst_n,
    input  logic                       in_valid,
    output logic                       in_ready,
    input  logic [SIZE*SIZE*DEPTH-1:0] in_samples,
    output logic                       out_valid,
    input  logic                       out_ready,
    output logic [SIZE*SIZE*WIDTH-1:0] out_coefficients
);
  localparam int CW = $clog2(SIZE);  // a coordinate
  localparam int AW = $clog2(SIZE * SIZE);  // an address
  localparam int MW = WIDTH;  // a word of the memory

  logic [SIZE*SIZE*DEPTH-1:0] samples;
  logic signed [MW-1:0] tile[0:SIZE*SIZE-1];

  logic busy, reading, second_pass;
  logic [CW-1:0] stride, read_line, read_place, write_line, write_place;
  wire [CW-1:0] limit = CW'(SIZE) - stride;
  wire along_rows = second_pass;

  function automatic logic [AW-1:0] address(input logic [CW-1:0] row, input logic [CW-1:0] column);
    address = AW'(row) * AW'(SIZE) + AW'(column);
  endfunction

  wire [AW-1:0] read_address = along_rows ? address(read_line, read_place) : address(read_place, read_line);
  wire [AW-1:0] write_address = along_rows ? address(write_line, write_place) : address(write_place, write_line);

  // The very first pass reads the samples, and fills the memory.
  wire signed [DEPTH-1:0] sample = samples[read_address*DEPTH+:DEPTH];
  wire signed [MW-1:0] stored = tile[read_address];
  wire signed [WIDTH-1:0] operand = stride == CW'(1) && !second_pass ? WIDTH'(sample) : WIDTH'(stored);
  wire read_last = read_place == limit;

  wire writing, write_last;
  wire signed [WIDTH-1:0] coefficient;

  dwt53_line #(
      .WIDTH(WIDTH)
  ) core (
      .clk(clk),
      .rst_n(rst_n),
      .in_valid(reading),
      .in_last(read_last),
      .in_sample(operand),
      .out_valid(writing),
      .out_last(write_last),
      .out_coefficient(coefficient)
  );

  assign in_ready = !busy && (out_ready || !out_valid);

  always_ff @(posedge clk) begin
    if (in_valid && in_ready) samples <= in_samples;
    if (writing) tile[write_address] <= MW'(coefficient);
  end

  // A pass starts to read when the one before has written its last coefficient.
  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      {busy, reading, second_pass, out_valid} <= 4'b0000;
      {stride, read_line, read_place, write_line, write_place} <= '0;
    end else begin
      if (out_ready) out_valid <= 1'b0;
      if (in_valid && in_ready) begin
        busy <= 1'b1;
        reading <= 1'b1;
        stride <= CW'(1);
      end
      if (reading) begin
        read_place <= read_last ? '0 : read_place + stride;
        if (read_last) begin
          read_line <= read_line == limit ? '0 : read_line + stride;
          reading   <= read_line != limit;
        end
      end
      if (writing) begin
        write_place <= write_last ? '0 : write_place + stride;
        if (write_last) write_line <= write_line == limit ? '0 : write_line + stride;
        if (write_last && write_line == limit) begin
          second_pass <= !second_pass;
          if (second_pass && stride == CW'(1 << (LEVELS - 1))) begin
            busy <= 1'b0;
            out_valid <= 1'b1;
          end else begin
            reading <= 1'b1;
            if (second_pass) stride <= stride << 1;
          end
        end
      end
    end

  // The address in the memory of a place in the mosaic.
  function automatic integer source(input integer row, input integer column);
    integer level, half;
    source = (row * SIZE + column) << LEVELS;
    for (level = LEVELS; level >= 1; level = level - 1) begin
      half = SIZE >> level;
      if (row >= half || column >= half)
        source = ((2 * (row % half) + row / half) * SIZE + 2 * (column % half) + column / half) << (level - 1);
    end
  endfunction

  for (genvar r = 0; r < SIZE; r = r + 1) begin : g_row
    wire [SIZE*WIDTH-1:0] words;
    for (genvar c = 0; c < SIZE; c = c + 1) begin : g_column
      localparam int SOURCE = source(r, c);
      wire signed [MW-1:0] word = tile[SOURCE];
      assign words[c*WIDTH+:WIDTH] = WIDTH'(word);
    end
    assign out_coefficients[r*SIZE*WIDTH+:SIZE*WIDTH] = words;
  end
endmodule
