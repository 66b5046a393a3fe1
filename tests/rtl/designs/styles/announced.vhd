-- The same design as announced.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity announced is
  port (
    clk, rst, in_strobe : in  std_logic;
    in_data             : in  signed(7 downto 0);
    out_strobe          : out std_logic;
    out_data            : out signed(9 downto 0)
  );
end entity;

architecture behaviour of announced is
  signal first_stage, second_stage : signed(9 downto 0);
  signal strobes : std_logic_vector(2 downto 0);
begin
  out_strobe <= strobes(0) when planted("early") else strobes(1) or strobes(2) when planted("twice") else strobes(1);

  process (clk)
  begin
    if rising_edge(clk) then
      strobes      <= "000" when rst = '1' else strobes(1 downto 0) & in_strobe;
      first_stage  <= (others => '0') when in_strobe = '1' else resize(in_data * 3, 10);
      second_stage <= first_stage;
      out_data     <= second_stage;
    end if;
  end process;
end architecture;
