-- The same design as bursts.sv.
library ieee;
use ieee.numeric_std.all;

package bursts_types is
  type bytes is array (natural range <>) of signed(7 downto 0);
end package;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;
use work.bursts_types.all;

entity bursts is
  port (
    clk, rst_n, in_valid, out_ready : in  std_logic;
    in_ready, out_valid             : out std_logic;
    row                             : in  bytes(0 to 3);
    result                          : out signed(11 downto 0)
  );
end entity;

architecture behaviour of bursts is
  constant ORDER : integer_vector(0 to 15) := (15, 14, 11, 7, 10, 13, 12, 9, 6, 3, 2, 5, 8, 4, 1, 0);
  signal values  : bytes(0 to 15);
  signal rows    : natural range 0 to 4;
  signal beat    : natural range 0 to 15;
  signal value   : signed(9 downto 0);
begin
  in_ready <= '1' when rows = 0 else '0';
  value    <= resize(values(beat), 10) when planted("order") else resize(values(ORDER(beat)), 10);
  result   <= signed(to_unsigned(beat mod 4, 2)) & (value + value + value);

  process (clk)
  begin
    if rising_edge(clk) then
      if (rows = 0 and in_valid = '1') or (rows > 0 and rows < 4) then
        values(4 * rows to 4 * rows + 3) <= row;
        rows                             <= rows + 1;
      end if;
      if out_valid = '1' then
        beat <= (beat + 1) mod 16;
      elsif rows = 4 and (out_ready = '1' or planted("ignores_ready")) then
        out_valid <= '1';
      end if;
      if beat = 15 or rst_n = '0' then
        rows      <= 0;
        beat      <= 0;
        out_valid <= '0';
      end if;
    end if;
  end process;
end architecture;
