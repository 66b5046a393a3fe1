-- The same design as indexed.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity indexed_double is
  port (
    pixel  : in  unsigned(7 downto 0);
    is_off : in  std_logic;
    result : out signed(8 downto 0)
  );
end entity;

architecture behaviour of indexed_double is
begin
  result <= 9d"0" when is_off = '1' else signed((pixel - 128) & '0') + boolean'pos(planted("double"));
end architecture;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity indexed is
  port (
    clk, rst_n, valid_i     : in  std_logic;
    index_i, level_i        : in  unsigned(3 downto 0);
    flags_i                 : in  std_logic_vector(1 downto 0);
    pixel_i                 : in  unsigned(7 downto 0);
    valid_o, start_o, end_o : out std_logic;
    index_o                 : out unsigned(3 downto 0);
    data_o                  : out signed(9 downto 0)
  );
end entity;

architecture behaviour of indexed is
  type memory is array (0 to 15) of signed(9 downto 0);
  signal values  : memory;
  signal doubled : signed(8 downto 0);
  signal beat    : natural range 0 to 15;
  signal sending : std_logic;
  signal waited  : natural := 0;
begin
  u_double : entity work.indexed_double port map (pixel_i, not rst_n, doubled);

  valid_o <= '0' when planted("gap") and beat = 9 else sending;
  index_o <= 4d"0" when planted("repeats_index") and beat = 5 else to_unsigned(beat * 7 mod 16, 4);
  start_o <= '1' when beat mod 4 = 0 else '0';
  end_o   <= '1' when beat = 15 - boolean'pos(planted("early_end")) else '0';
  data_o  <= values(to_integer(index_o)) + signed('0' & level_i);

  process (clk)
  begin
    if rising_edge(clk) then
      waited <= 0 when valid_i = '1' else waited + 1;
      if valid_i = '1' then
        values(to_integer(index_i)) <= resize(doubled, 10) when flags_i(1) = (index_i(1) nor index_i(0)) else 10d"0";
      end if;
      if planted("forgets") and waited = 35 then
        values(0) <= 10d"1";
      end if;
      if sending = '1' then
        beat <= (beat + 1) mod 16;
      end if;
      if beat = 15 then
        sending <= '0';
      end if;
      if flags_i(0) = '0' then
        sending <= '1';
      end if;
      if rst_n = '0' then
        sending <= '0';
        beat    <= 0;
      end if;
    end if;
  end process;
end architecture;
