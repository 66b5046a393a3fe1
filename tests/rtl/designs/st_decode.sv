// The ST block decoder. Written from the docs (docs/st.md), sharing no code with the model.
//
// One 4x4 block a beat, element 0 in the low bits. Three register stages, which stall together:
// clamps and digits, points and permutation, scatter.
module st_decode #(
    parameter integer DEPTH = 8,
    parameter integer SLOPE_FRAC = 3,
    parameter integer PATTERN = 0  // 0 checker, 1 rows, 2 columns
) (
    input  wire                            clk,
    input  wire                            rst_n,
    input  wire                            in_valid,
    output wire                            in_ready,
    input  wire [2*DEPTH-1:0]              in_minimum,
    input  wire [2*DEPTH-1:0]              in_maximum,
    input  wire [2*(DEPTH+SLOPE_FRAC)-1:0] in_slope1,
    input  wire [2*(DEPTH+SLOPE_FRAC)-1:0] in_slope2,
    input  wire [5:0]                      in_knee,
    input  wire [31:0]                     in_order,
    output wire                            out_valid,
    input  wire                            out_ready,
    output wire [16*DEPTH-1:0]             out_pixels
);
  localparam integer B = DEPTH;
  localparam integer F = SLOPE_FRAC;
  localparam integer SW = B + F;  // a slope
  localparam integer PW = SW + 3;  // a multiple of a slope, or a point before its clamp
  localparam [PW-1:0] HALF = PW'((1 << F) >> 1);
  localparam [PW-1:0] TOP = PW'((1 << B) - 1);
  localparam [15:0] LAST_ORDER = 16'd40319;

  reg [2:0] valid;
  wire advance = out_ready || !valid[2];
  wire [2:0] load = {valid[1:0], in_valid} & {3{advance}};
  assign in_ready  = advance;
  assign out_valid = valid[2];

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) valid <= 3'b000;
    else if (advance) valid <= {valid[1:0], in_valid};

  // The digits in base factorial, the most significant in the low bits, by restoring division.
  function automatic [20:0] digits_of(input [15:0] order);
    reg [15:0] rest, weight;
    integer i, b;
    begin
      rest   = order > LAST_ORDER ? LAST_ORDER : order;
      weight = 16'd5040;
      for (i = 0; i < 7; i = i + 1) begin
        for (b = 2; b >= 0; b = b - 1) begin
          digits_of[i*3+b] = rest >= (weight << b);
          if (rest >= (weight << b)) rest = rest - (weight << b);
        end
        weight = weight / (16'd7 - i[15:0]);
      end
    end
  endfunction

  // From the end of the list backwards, each digit pushes up the later numbers that it does not exceed.
  function automatic [23:0] permutation_of(input [20:0] digits);
    reg [23:0] numbers;
    integer i, j;
    begin
      numbers = {3'd0, digits};
      for (i = 6; i >= 0; i = i - 1)
        for (j = i + 1; j < 8; j = j + 1)
          if (numbers[j*3+:3] >= numbers[i*3+:3]) numbers[j*3+:3] = numbers[j*3+:3] + 3'd1;
      permutation_of = numbers;
    end
  endfunction

  function automatic [8*B-1:0] points_of(input [B-1:0] minimum, input [B-1:0] maximum, input [SW-1:0] a1,
                                         input [SW-1:0] a2, input [2:0] knee);
    reg [PW-1:0] up, down, lower;
    reg [B-1:0] upper;
    integer i;
    begin
      for (i = 1; i <= 8; i = i + 1) begin
        up    = (PW'(i - 1) * PW'(a1) + HALF) >> F;
        down  = (PW'(8 - i) * PW'(a2) + HALF) >> F;
        lower = PW'(minimum) + up;
        upper = maximum - down[B-1:0];
        if (lower > TOP) lower = TOP;
        if (down > PW'(maximum)) upper = 0;
        points_of[(i-1)*B+:B] = i[3:0] <= {1'b0, knee} ? lower[B-1:0] : upper;
      end
    end
  endfunction

  function automatic [8*B-1:0] scatter(input [8*B-1:0] points, input [23:0] numbers);
    integer m, i;
    begin
      scatter = 0;
      for (m = 0; m < 8; m = m + 1)
        for (i = 0; i < 8; i = i + 1) if (numbers[i*3+:3] == m[2:0]) scatter[m*B+:B] = points[i*B+:B];
    end
  endfunction

  for (genvar c = 0; c < 2; c = c + 1) begin : cluster
    wire [2:0] knee = in_knee[c*3+:3];

    // A register's prefix is its stage.
    reg [B-1:0] s1_minimum, s1_maximum;
    reg [SW-1:0] s1_a1, s1_a2;
    reg [2:0] s1_knee;
    reg [20:0] s1_digits;
    reg [23:0] s2_numbers;
    reg [8*B-1:0] s2_points, s3_members;

    always_ff @(posedge clk) begin
      if (load[0]) begin
        s1_minimum <= in_minimum[c*B+:B];
        s1_maximum <= in_maximum[c*B+:B];
        s1_a1 <= in_slope1[c*SW+:SW];
        s1_a2 <= in_slope2[c*SW+:SW];
        s1_knee <= knee < 3'd2 ? 3'd2 : knee;
        s1_digits <= digits_of(in_order[c*16+:16]);
      end
      if (load[1]) begin
        s2_points  <= points_of(s1_minimum, s1_maximum, s1_a1, s1_a2, s1_knee);
        s2_numbers <= permutation_of(s1_digits);
      end
      if (load[2]) s3_members <= scatter(s2_points, s2_numbers);
    end

    for (genvar m = 0; m < 8; m = m + 1) begin : merge
      localparam integer ROW = PATTERN == 1 ? 2 * (m / 4) + c : m / 2;
      localparam integer COLUMN = PATTERN == 1 ? m % 4 : 2 * (m % 2) + (PATTERN == 2 ? c : (ROW + c) % 2);
      assign out_pixels[(4*ROW+COLUMN)*B+:B] = s3_members[m*B+:B];
    end
  end
endmodule
