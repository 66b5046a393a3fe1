// The ST block encoder. Written from the docs (docs/st.md), sharing no code with the model.
//
// One 4x4 block a beat, element 0 in the low bits. Four register stages, which stall together:
// sort, slopes and order, errors, choice.
module st_encode #(
    parameter integer DEPTH = 8,
    parameter integer SLOPE_FRAC = 3,
    parameter integer PATTERN = 0  // 0 checker, 1 rows, 2 columns
) (
    input  wire                            clk,
    input  wire                            rst_n,
    input  wire                            in_valid,
    output wire                            in_ready,
    input  wire [16*DEPTH-1:0]             in_pixels,
    output wire                            out_valid,
    input  wire                            out_ready,
    output wire [2*DEPTH-1:0]              out_minimum,
    output wire [2*DEPTH-1:0]              out_maximum,
    output wire [2*(DEPTH+SLOPE_FRAC)-1:0] out_slope1,
    output wire [2*(DEPTH+SLOPE_FRAC)-1:0] out_slope2,
    output wire [5:0]                      out_knee,
    output wire [31:0]                     out_order
);
  localparam integer B = DEPTH;
  localparam integer F = SLOPE_FRAC;
  localparam integer SW = B + F;  // a slope
  localparam integer NW = SW + 2;  // a scaled rise plus half its divisor
  localparam integer PW = SW + 3;  // a multiple of a slope, or a point before its clamp
  localparam integer EW = B + 3;  // a sum of eight errors
  // A rounded-up reciprocal with three more bits than the numerator is exact for divisors up to 8.
  localparam integer SHIFT = NW + 3;
  localparam integer QW = SW + SHIFT;  // the product with a reciprocal
  localparam [PW-1:0] HALF = PW'((1 << F) >> 1);
  localparam [PW-1:0] TOP = PW'((1 << B) - 1);

  reg [3:0] valid;
  wire advance = out_ready || !valid[3];
  wire [3:0] load = {valid[2:0], in_valid} & {4{advance}};
  assign in_ready  = advance;
  assign out_valid = valid[3];

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) valid <= 4'b0000;
    else if (advance) valid <= {valid[2:0], in_valid};

  // Each member's place in the sorted list is the number of members that go before it.
  // Gives {the members' numbers, their values}, both in sorted order.
  function automatic [24+8*B-1:0] sort(input [8*B-1:0] members);
    reg [23:0] places, numbers;
    reg [8*B-1:0] values;
    integer m, n;
    begin
      places = 0;
      for (m = 0; m < 7; m = m + 1)
        for (n = m + 1; n < 8; n = n + 1)
          if (members[m*B+:B] <= members[n*B+:B]) places[n*3+:3] = places[n*3+:3] + 3'd1;
          else places[m*3+:3] = places[m*3+:3] + 3'd1;
      numbers = 0;
      values  = 0;
      for (m = 0; m < 8; m = m + 1)
        for (n = 0; n < 8; n = n + 1)
          if (places[m*3+:3] == n[2:0]) begin
            numbers[n*3+:3] = m[2:0];
            values[n*B+:B]  = members[m*B+:B];
          end
      sort = {numbers, values};
    end
  endfunction

  // Horner's rule in base factorial. A digit counts the smaller numbers later in the list.
  function automatic [15:0] order_of(input [23:0] numbers);
    reg [15:0] sum;
    reg [2:0] digit;
    integer i, j;
    begin
      sum = 0;
      for (i = 0; i < 7; i = i + 1) begin
        digit = 0;
        for (j = i + 1; j < 8; j = j + 1) digit = digit + {2'b00, numbers[j*3+:3] < numbers[i*3+:3]};
        sum = sum * (16'd8 - i[15:0]) + {13'd0, digit};
      end
      order_of = sum;
    end
  endfunction

  // rise * 2^F / run to the nearest, halves up. The run is a constant at every call.
  function automatic [SW-1:0] slope(input [B-1:0] rise, input [2:0] run);
    reg [QW-1:0] divisor, reciprocal, numerator;
    begin
      divisor = QW'(run);
      reciprocal = ((QW'(1) << SHIFT) + divisor - QW'(1)) / divisor;
      numerator = (QW'(rise) << F) + (divisor >> 1);
      slope = SW'((numerator * reciprocal) >> SHIFT);
    end
  endfunction

  // Points 1 and 8 are the minimum and maximum themselves, so only the six between can be wrong.
  function automatic [EW-1:0] error_of(input [8*B-1:0] y, input [SW-1:0] a1, input [SW-1:0] a2,
                                       input integer k);
    reg [PW-1:0] offset, point;
    reg [B-1:0] actual, miss;
    reg [EW-1:0] total;
    integer i;
    begin
      total = 0;
      for (i = 2; i <= 7; i = i + 1) begin
        if (i <= k) begin
          offset = (PW'(i - 1) * PW'(a1) + HALF) >> F;
          point  = PW'(y[0+:B]) + offset;
          if (point > TOP) point = TOP;
        end else begin
          offset = (PW'(8 - i) * PW'(a2) + HALF) >> F;
          point  = PW'(y[7*B+:B]);
          point  = offset > point ? 0 : point - offset;
        end
        actual = y[(i-1)*B+:B];
        miss   = point[B-1:0] > actual ? point[B-1:0] - actual : actual - point[B-1:0];
        total  = total + EW'(miss);
      end
      error_of = total;
    end
  endfunction

  // {knee, slope2, slope1} of the candidate with the least error.
  function automatic [3+2*SW-1:0] choose(input [6*EW-1:0] errors, input [6*SW-1:0] a1, input [6*SW-1:0] a2);
    reg [EW-1:0] least;
    integer k;
    begin
      least  = errors[0+:EW];
      choose = {3'd2, a2[0+:SW], a1[0+:SW]};
      for (k = 3; k <= 7; k = k + 1)
        if (errors[(k-2)*EW+:EW] < least) begin
          least  = errors[(k-2)*EW+:EW];
          choose = {k[2:0], a2[(k-2)*SW+:SW], a1[(k-2)*SW+:SW]};
        end
    end
  endfunction

  for (genvar c = 0; c < 2; c = c + 1) begin : cluster
    wire [8*B-1:0] members;
    for (genvar m = 0; m < 8; m = m + 1) begin : split
      localparam integer ROW = PATTERN == 1 ? 2 * (m / 4) + c : m / 2;
      localparam integer COLUMN = PATTERN == 1 ? m % 4 : 2 * (m % 2) + (PATTERN == 2 ? c : (ROW + c) % 2);
      assign members[m*B+:B] = in_pixels[(4*ROW+COLUMN)*B+:B];
    end

    // A register's prefix is its stage.
    reg [23:0] s1_numbers;
    reg [8*B-1:0] s1_y, s2_y;
    reg [15:0] s2_order, s3_order, s4_order;
    reg [6*SW-1:0] s2_a1, s2_a2, s3_a1, s3_a2;
    reg [6*EW-1:0] s3_errors;
    reg [B-1:0] s3_minimum, s3_maximum, s4_minimum, s4_maximum;
    reg [SW-1:0] s4_a1, s4_a2;
    reg [2:0] s4_knee;

    always_ff @(posedge clk) begin : stages
      integer k;
      if (load[0]) {s1_numbers, s1_y} <= sort(members);
      if (load[1]) begin
        s2_y <= s1_y;
        s2_order <= order_of(s1_numbers);
        for (k = 2; k <= 7; k = k + 1)
          s2_a1[(k-2)*SW+:SW] <= slope(s1_y[(k-1)*B+:B] - s1_y[0+:B], 3'(k - 1));
        for (k = 2; k <= 6; k = k + 1)
          s2_a2[(k-2)*SW+:SW] <= slope(s1_y[7*B+:B] - s1_y[k*B+:B], 3'(7 - k));
        s2_a2[5*SW+:SW] <= 0;
      end
      if (load[2]) begin
        {s3_minimum, s3_maximum, s3_order} <= {s2_y[0+:B], s2_y[7*B+:B], s2_order};
        {s3_a1, s3_a2} <= {s2_a1, s2_a2};
        for (k = 2; k <= 7; k = k + 1)
          s3_errors[(k-2)*EW+:EW] <= error_of(s2_y, s2_a1[(k-2)*SW+:SW], s2_a2[(k-2)*SW+:SW], k);
      end
      if (load[3]) begin
        {s4_minimum, s4_maximum, s4_order} <= {s3_minimum, s3_maximum, s3_order};
        {s4_knee, s4_a2, s4_a1} <= choose(s3_errors, s3_a1, s3_a2);
      end
    end

    assign out_minimum[c*B+:B]  = s4_minimum;
    assign out_maximum[c*B+:B]  = s4_maximum;
    assign out_slope1[c*SW+:SW] = s4_a1;
    assign out_slope2[c*SW+:SW] = s4_a2;
    assign out_knee[c*3+:3]     = s4_knee;
    assign out_order[c*16+:16]  = s4_order;
  end
endmodule
