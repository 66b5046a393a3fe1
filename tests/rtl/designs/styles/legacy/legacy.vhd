-- The same design as legacy.v, in an old style: Synopsys's packages, and a shared variable that is not protected.
library ieee;
use ieee.std_logic_1164.all;
use ieee.std_logic_unsigned.all;
use work.faults.all;

entity legacy is
  generic (WIDTH : natural := 1);
  port (
    CLK, RST_N, START, MINUS : in  std_logic;
    BUSY, DONE, BRIGHT       : out std_logic;
    P11, P12, P21            : in  std_logic_vector(WIDTH - 1 downto 0);
    P22_HIGH, P22_LOW        : in  std_logic_vector(3 downto 0);
    TOP_BITS                 : out std_logic_vector(3 downto 0);
    DO                       : out std_logic_vector(7 downto 0)
  );
end entity;

architecture behaviour of legacy is
  shared variable total : std_logic_vector(11 downto 0);
  signal left           : natural range 0 to 3;
begin
  BUSY <= '1' when left /= 0 else '0';

  process (CLK)
  begin
    if rising_edge(CLK) then
      if RST_N = '0' then
        left <= 0;
        DONE <= '0';
      elsif START = '1' then
        left <= 3;
        if not planted("done_stays") then
          DONE <= '0';
        end if;
      elsif left > 1 then
        left <= left - 1;
      elsif left = 1 then
        total := x"000" + P11 + P12 + P21;
        total := total + (P22_LOW & P22_HIGH) when planted("nibbles") else total + (P22_HIGH & P22_LOW);
        BRIGHT <= '1' when total > 510 xor planted("dark") else '0';
        if MINUS = '1' then
          total := 0 - total;
        end if;
        left     <= 0;
        DONE     <= '1';
        TOP_BITS <= total(11 downto 8);
        DO       <= total(7 downto 0);
      end if;
    end if;
  end process;
end architecture;
