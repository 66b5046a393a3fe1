-- color.rgb_to_ycbcr with its defaults. Written from the docs.
--
-- Its conventions differ from a pack's on purpose: the reset is synchronous and active high, R and Y are in the top
-- byte, and there is no handshake. It takes a pixel every cycle, and the result appears after three rising edges.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity ycc_converter is
  port (
    clock : in  std_logic;
    rst   : in  std_logic;
    rgb_i : in  std_logic_vector(23 downto 0);
    ycc_o : out std_logic_vector(23 downto 0)
  );
end entity;

architecture rtl of ycc_converter is
  -- 8 integer and 16 fraction bits. Every biased sum lies in [0, 256), so none needs a clamp.
  subtype word is unsigned(23 downto 0);
  type words is array (0 to 2) of word;

  constant LUMA_BIAS   : natural := 32768;                -- half up
  constant CHROMA_BIAS : natural := 128 * 65536 + 32767;  -- the offset, and half down

  function times(sample : std_logic_vector(7 downto 0); weight : natural) return word is
  begin
    return unsigned(sample) * to_unsigned(weight, 16);
  end function;

  alias r : std_logic_vector(7 downto 0) is rgb_i(23 downto 16);
  alias g : std_logic_vector(7 downto 0) is rgb_i(15 downto 8);
  alias b : std_logic_vector(7 downto 0) is rgb_i(7 downto 0);

  signal y_terms, cb_terms, cr_terms : words;
  signal y_sum, cb_sum, cr_sum       : word;
begin
  process (clock)
    variable y, cb, cr : word;
  begin
    if rising_edge(clock) then
      -- Stage 1: the products with the weights' magnitudes.
      y_terms  <= (times(r, 19595), times(g, 38470), times(b, 7471));
      cb_terms <= (times(r, 11059), times(g, 21709), times(b, 32768));
      cr_terms <= (times(r, 32768), times(g, 27439), times(b, 5329));

      -- Stage 2: the sums, with chroma in two's complement.
      y_sum  <= y_terms(0) + y_terms(1) + y_terms(2);
      cb_sum <= cb_terms(2) - cb_terms(0) - cb_terms(1);
      cr_sum <= cr_terms(0) - cr_terms(1) - cr_terms(2);

      -- Stage 3: offset and rounding.
      y  := y_sum + LUMA_BIAS;
      cb := cb_sum + CHROMA_BIAS;
      cr := cr_sum + CHROMA_BIAS;
      ycc_o <= std_logic_vector(word'(y(23 downto 16) & cb(23 downto 16) & cr(23 downto 16)));

      if rst = '1' then
        y_terms  <= (others => (others => '0'));
        cb_terms <= (others => (others => '0'));
        cr_terms <= (others => (others => '0'));
        y_sum    <= (others => '0');
        cb_sum   <= (others => '0');
        cr_sum   <= (others => '0');
        ycc_o    <= (others => '0');
      end if;
    end if;
  end process;
end architecture;
