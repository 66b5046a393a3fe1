-- The same design as strobed.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity strobed is
  port (
    clk_n, sync : in  std_logic;
    column      : in  signed(31 downto 0);
    results     : out signed(199 downto 0)
  );
end entity;

architecture behaviour of strobed is
  signal taken : signed(127 downto 0);
  signal phase : std_logic_vector(4 downto 0) := "00000";
begin
  process (clk_n)
  begin
    if falling_edge(clk_n) then
      phase   <= phase(3 downto 0) & sync;
      taken   <= column & taken(127 downto 32);
      results <= (others => '0');
      if phase(3 + boolean'pos(planted("late"))) = '1' then
        for i in 0 to 15 loop
          results(12 * i + 11 downto 12 * i) <= to_signed(3 * to_integer(taken(8 * i + 7 downto 8 * i)), 12);
        end loop;
      end if;
      if planted("no_sign") then
        results(11) <= '0';
      end if;
    end if;
  end process;
end architecture;
