-- The same design as avalon.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity avalon is
  port (
    clock, reset, write_n                            : in  std_logic;
    address                                          : in  natural range 0 to 7;
    writedata                                        : in  unsigned(15 downto 0);
    sink_valid, sink_sop, sink_eop, source_ready     : in  std_logic;
    sink_data                                        : in  signed(7 downto 0);
    source_valid, source_sop, source_eop, sink_ready : out std_logic;
    source_data                                      : out std_logic_vector(9 downto 0);
    debug                                            : out signed(8 downto 0)
  );
end entity;

architecture behaviour of avalon is
  type register_file is array (0 to 7) of unsigned(15 downto 0);
  type memory is array (0 to 7) of std_logic_vector(11 downto 0);
  signal registers              : register_file;
  signal queue                  : memory;
  signal head, tail, next_place : natural range 0 to 15;
begin
  sink_ready <= '1' when (tail - head) mod 16 < 6 + 2 * boolean'pos(planted("no_room")) else '0';

  process (clock)
    variable place, gain, product, result : integer;
  begin
    if rising_edge(clock) then
      if write_n = '0' and not (planted("lost_write") and address = 7) then
        registers(address) <= writedata;
      end if;
      if sink_valid = '1' then
        place   := 0 when sink_sop = '1' else next_place;
        gain    := to_integer(shift_right(registers(place / 4), 4 * (place mod 4))) mod 16;
        product := to_integer(sink_data) * gain + boolean'pos(planted("product") and place = 6);
        result  := product + to_integer(registers(4 + place / 4)) + 504;
        queue(tail mod 8) <= sink_sop & sink_eop & std_logic_vector(to_unsigned(result, 10));
        tail              <= (tail + 1) mod 16;
        next_place        <= (place + 1) mod 16;
        debug             <= to_signed(product, 9);
      end if;
      source_valid <= '0';
      if head /= tail and (source_ready = '1' or planted("out_of_turn")) then
        source_valid <= '1';
        head         <= (head + 1) mod 16;
      end if;
      source_sop  <= queue(head mod 8)(11);
      source_eop  <= '0' when planted("no_eop") else queue(head mod 8)(10);
      source_data <= queue(head mod 8)(9 downto 0);
      if reset = '1' then
        head         <= 0;
        tail         <= 0;
        source_valid <= '0';
        registers    <= (others => 16d"0");
      end if;
    end if;
  end process;
end architecture;
