-- The word in fault.txt plants one fault, so that one build serves for all of them.
use std.textio.all;

package faults is
  impure function planted(name : string) return boolean;
end package;

package body faults is
  impure function chosen return string is
    file source        : text open read_mode is "fault.txt";
    variable text_line : line;
  begin
    readline(source, text_line);
    return text_line.all;
  end function;

  constant FAULT : string := chosen;

  impure function planted(name : string) return boolean is
  begin
    return name = FAULT;
  end function;
end package body;
