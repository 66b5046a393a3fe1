-- The same design as video.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity video_weigh is
  generic (WEIGHTS : string);
  port (
    pixels : in  unsigned(63 downto 0);
    totals : out unsigned(23 downto 0)
  );
end entity;

architecture behaviour of video_weigh is
  function weight(place : positive) return unsigned is
  begin
    return to_unsigned(character'pos(WEIGHTS(2 * place)) - character'pos('0'), 4);
  end function;
begin
  pixel : for i in 0 to 1 generate
    signal p : unsigned(31 downto 0);
  begin
    p <= pixels(32 * i + 31 downto 32 * i);
    totals(12 * i + 11 downto 12 * i) <= weight(1) * p(23 downto 16) + weight(2) * p(15 downto 8) +
      weight(3) * p(7 downto 0) + p(31 downto 24) + 9 * boolean'pos(planted("sum"));
  end generate;
end architecture;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.faults.all;

entity video is
  generic (WEIGHTS : string := "(0,0,0)"; ROUND_DOWN : boolean := false; SHIFT : natural := 0);
  port (
    aclk, aresetn, aclken, bypass        : in  std_logic;
    mode                                 : in  std_logic_vector(2 downto 0);
    s_tvalid, s_tuser, s_tlast, m_tready : in  std_logic;
    s_tdata                              : in  std_logic_vector(63 downto 0);
    m_tvalid, m_tuser, m_tlast, s_tready : out std_logic;
    busy                                 : out std_logic;
    m_tdata                              : out std_logic_vector(31 downto 0)
  );
end entity;

architecture behaviour of video is
  signal totals, held         : unsigned(23 downto 0);
  signal held_user, held_last : std_logic;

  impure function lane(total : unsigned(11 downto 0)) return std_logic_vector is
    variable y : unsigned(15 downto 0) := resize(total(11 downto 4), 16);
  begin
    if not ROUND_DOWN or planted("rounds") then
      y := y + total(3);
    end if;
    return std_logic_vector(shift_left(y, SHIFT) + boolean'pos(planted("padding")));
  end function;
begin
  u_weigh : entity work.video_weigh generic map (WEIGHTS) port map (unsigned(s_tdata), totals);

  s_tready <= m_tready or not m_tvalid;

  process (aclk)
  begin
    if rising_edge(aclk) then
      if aresetn = '0' then
        busy     <= '0';
        m_tvalid <= '0';
      elsif (aclken = '1' or planted("ignores_enable")) and s_tready = '1' then
        m_tvalid <= s_tvalid and busy;
        if s_tvalid = '1' then
          busy      <= '1';
          held      <= totals;
          held_user <= s_tuser;
          held_last <= s_tlast;
          m_tuser   <= held_user;
          m_tlast   <= s_tlast when planted("early_tlast") else held_last;
          m_tdata   <= lane(held(23 downto 12)) & lane(held(11 downto 0)) when bypass = '0' and mode = "101" else 32d"0";
        end if;
      end if;
    end if;
  end process;
end architecture;
