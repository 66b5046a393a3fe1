-- The same design as pipeline.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity pipeline is
  port (
    clk, rst_n, stall, k_write, in_valid, in_start : in  std_logic;
    in_number                                      : in  unsigned(1 downto 0);
    out_number                                     : out unsigned(1 downto 0);
    k_data, a, b                                   : in  unsigned(3 downto 0);
    out_valid, out_start                           : out std_logic;
    out_y                                          : out unsigned(8 downto 0);
    debug                                          : out unsigned(15 downto 0)
  );
end entity;

architecture behaviour of pipeline is
  signal k0, k1       : unsigned(3 downto 0);
  signal valid, start : std_logic;
  signal number       : unsigned(1 downto 0);
  signal stalled      : natural := 0;
begin
  process (clk)
  begin
    if rising_edge(clk) then
      stalled <= stalled + 1 when stall = '1' else 0;
      if planted("leaks") and stalled = 35 then
        debug <= 16d"0";
      end if;
      if stall = '0' then
        if k_write = '1' then
          k1 <= k_data;
          k0 <= k1;
        end if;
        valid     <= in_valid;
        start     <= in_start;
        out_valid <= in_valid when planted("early_valid") else valid;
        out_start <= start;
        debug     <= (b * k1) & (a * k1) when planted("coefficient") else (b * k1) & (a * k0);
        number     <= in_number;
        out_number <= "00" when planted("index") else number;
        if in_valid = '1' or not planted("needs_no_gaps") then
          out_y <= resize(debug(15 downto 8), 9) + debug(7 downto 0);
        end if;
      end if;
      if rst_n = '0' then
        valid     <= '0';
        out_valid <= '0';
      end if;
    end if;
  end process;
end architecture;
