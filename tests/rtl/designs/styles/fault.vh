// The word in fault.txt plants one fault, so that one build serves for all of them.
reg [8*24-1:0] fault;
integer fault_file;
initial begin
  fault_file = $fopen("fault.txt", "r");
  if ($fscanf(fault_file, "%s", fault) != 1) $finish;
end
