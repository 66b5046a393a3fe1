// Adds 1 to each element of a stream of bytes, one a beat. The number in fault.txt makes it go wrong in one way.
module faulty #(
    parameter int EXTRA = 0
) (
    input  logic             clk,
    input  logic             rst_n,
    input  logic             in_valid,
    output logic             in_ready,
    input  logic [      7:0] in_x,
    output logic             out_valid,
    input  logic             out_ready,
    output logic [EXTRA+8:0] out_y
);
  integer fault, file, beats = 0;
  initial begin
    file = $fopen("fault.txt", "r");
    if ($fscanf(file, "%d", fault) != 1) $fatal(1);
  end

  assign in_ready = out_ready || !out_valid;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) out_valid <= 0;
    else if (in_ready) begin
      beats <= beats + in_valid;
      out_valid <= fault == 3 && beats >= 20 ? 0 : fault == 4 && beats == 40 ? 1 : fault == 5 ? 'x : in_valid;
      out_y <= beats == 21 && fault == 1 ? in_x : beats >= 21 && fault == 2 ? 'x : in_x + 1;
      if (beats == 21 && fault == 6) $finish;
      if (beats == 21 && fault == 7) $error("its own check failed");
    end
endmodule
