-- The same design as tailed.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity tailed is
  port (
    clk, rst_n, enable : in  std_logic;
    sample             : in  signed(7 downto 0);
    start              : out std_logic;
    z1, z2, z3, z4     : out signed(9 downto 0)
  );
end entity;

architecture behaviour of tailed is
  signal taken, results : signed(159 downto 0);
  signal count          : natural;
  signal rested         : std_logic_vector(1 downto 0);
  signal is_spoilt      : boolean;
  constant LAST         : natural := 18 + boolean'pos(planted("needs_more")) - boolean'pos(planted("early_start"));
begin
  z1 <= 10d"0" when is_spoilt else results(9 downto 0);
  z2 <= results(19 downto 10);
  z3 <= results(29 downto 20);
  z4 <= results(39 downto 30);

  process (clk)
  begin
    if rising_edge(clk) then
      count  <= count + 1 when enable = '1' else 0;
      rested <= rested(0) & not enable;
      if enable = '1' and count < 16 then
        taken <= taken(149 downto 0) & to_signed(3 * to_integer(sample), 10);
      elsif std_logic_vector(sample) /= x"00" then
        is_spoilt <= true;
      end if;
      if enable = '1' and count = 0 and rested /= "11" then
        is_spoilt <= true;
      end if;
      start   <= enable when count = LAST else '0';
      results <= taken when enable = '1' and count = 18 else shift_right(results, 40);
      if rst_n = '0' then
        count     <= 0;
        start     <= '0';
        is_spoilt <= false;
        rested    <= "11";
      end if;
    end if;
  end process;
end architecture;
