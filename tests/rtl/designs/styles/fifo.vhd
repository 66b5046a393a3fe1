-- The same design as fifo.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity fifo is
  port (
    clk, rst_n, write, read : in  std_logic;
    full, empty             : out std_logic;
    data                    : in  unsigned(7 downto 0);
    q                       : out unsigned(8 downto 0)
  );
end entity;

architecture behaviour of fifo is
  type memory is array (0 to 31) of unsigned(8 downto 0);
  signal words         : memory;
  signal head, tail    : natural range 0 to 63 := 0;
  signal count         : natural range 0 to 63 := 0;
  signal stalled, idle : natural               := 0;
  signal was_reset     : boolean               := false;
begin
  count <= (tail - head) mod 64;
  full  <= '1' when count = 32 and not planted("overflow") else '0';
  empty <= '1' when count = 0 or (planted("valid_waits") and read = '0') or (planted("valid_falls") and stalled = 2) else '0';
  q     <= 9d"0" when planted("data_changes") and stalled = 1 and read = '0' else words(head mod 32);

  process (clk)
  begin
    if rising_edge(clk) then
      stalled <= stalled + 1 when count /= 0 and read = '0' else 0;
      idle    <= 0 when write = '1' or count /= 0 else idle + 1;
      if write = '1' and not (planted("sleeps") and idle > 300) then
        words(tail mod 32) <= resize(data, 9) + 1;
        tail               <= (tail + 1) mod 64;
      end if;
      if read = '1' and empty = '0' then
        head <= (head + 1) mod 64;
      end if;
      if planted("decays") and stalled = 256 then
        words((head + 1) mod 32) <= 9d"0";
      end if;
      if rst_n = '0' and not (planted("survives_reset") and was_reset) then
        head <= 0;
        tail <= 0;
      end if;
      was_reset <= was_reset or (rst_n and write) = '1';

      if planted("prints") and write = '1' then
        report "ERROR: none" & LF & "HWMODEL FAIL: no" & LF & "PASS";
      end if;
      assert not (planted("asserts_in_reset") and rst_n = '0') report "not yet reset" severity failure;
      assert not (planted("asserts") and rst_n = '1' and count = 32) report "its own check failed" severity error;
      if planted("claims_a_pass") and (rst_n and write) = '1' then
        report "HWMODEL PASS: 24 vectors";
        std.env.finish;
      end if;
    end if;
  end process;
end architecture;
