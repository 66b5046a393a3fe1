-- The same design as faulty.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

entity faulty is
  generic (EXTRA : natural := 0);
  port (
    clk, rst_n, in_valid, out_ready : in  std_logic;
    in_ready, out_valid             : out std_logic;
    in_x                            : in  unsigned(7 downto 0);
    out_y                           : out unsigned(EXTRA + 8 downto 0)
  );
end entity;

architecture behaviour of faulty is
  impure function chosen return integer is
    file source        : text open read_mode is "fault.txt";
    variable text_line : line;
  begin
    readline(source, text_line);
    return integer'value(text_line.all);
  end function;

  constant FAULT : integer := chosen;
  signal beats   : natural := 0;
begin
  in_ready <= out_ready or not out_valid;

  process (clk, rst_n)
  begin
    if rst_n = '0' then
      out_valid <= '0';
    elsif rising_edge(clk) and in_ready = '1' then
      beats <= beats + 1 when in_valid = '1' else beats;
      out_valid <= '0' when FAULT = 3 and beats >= 20 else
                   '1' when FAULT = 4 and beats = 40 else
                   'X' when FAULT = 5 else in_valid;
      out_y <= resize(in_x, out_y'length) when beats = 21 and FAULT = 1 else
               (others => 'X') when beats >= 21 and FAULT = 2 else resize(in_x, out_y'length) + 1;
      if beats = 21 and FAULT = 6 then
        std.env.finish;
      end if;
      assert beats /= 21 or FAULT /= 7 report "its own check failed" severity error;
    end if;
  end process;
end architecture;
