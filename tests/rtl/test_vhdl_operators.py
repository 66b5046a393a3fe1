"""What `prove` reads of VHDL's operators, against GHDL's simulator, on every input."""

import subprocess
from pathlib import Path

import pytest

import hwmodel as hw
from hwmodel.dut.sources import Sources
from hwmodel.rtl.reading.from_vhdl import as_verilog

# a, b and odd are signed; u, v and odd_v are unsigned; i and j are integers.
SIGNED = [
    *("resize(a, 3)", "RESIZE(a, 1)", "resize(a * b, 4)", "narrowed(a + b)", "to_signed(i, 3)"),
    *("a + b", "a - b", "a * b", "-a", "abs a", "3 - a", "a - 3", "a * (-3)", "minimum(a, b)", "maximum(a, 3)"),
    *(f"a {operator} {divisor}" for operator in ("/", "rem", "mod") for divisor in ("odd", "3", "4", "(-4)")),
    *(f"to_signed(i {operator} {divisor}, 8)" for operator in ("/", "rem", "mod") for divisor in ("3", "4")),
    *("20 / odd", "shift_right(a, 2)", "shift_right(a, n)", "shift_left(a, n)", "a sra 1", "a srl 1"),
    *("to_signed(i * j - n, 9)", "to_signed(minimum(i, j), 8)"),
]
UNSIGNED = ["resize(u, 3)", "v - u", "3 - u", "u * v", "u / odd_v", "u mod odd_v", "shift_right(u, n)", "minimum(u, v)"]
PAIRS = [("a", "b"), ("u", "v"), ("a", "-3"), ("i", "j"), ("b", "i"), ("i", "b"), ("v", "to_integer(u)"), ("u", "n")]
EXPRESSIONS = [
    *(f"resize({each}, 12)" for each in SIGNED),
    *(f"signed(resize({each}, 12))" for each in UNSIGNED),
    *(f"ONE when {x} {relation} {y} else ZERO" for relation in ("<", "<=", ">", ">=", "=", "/=") for x, y in PAIRS),
]
BITS = 12 * len(EXPRESSIONS)
LIBRARIES = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"
ASSIGNMENTS = "\n".join(f"\ty({12 * n + 11} downto {12 * n}) <= {each};" for n, each in enumerate(EXPRESSIONS))
DESIGN = f"""{LIBRARIES}entity operators is
  port (a : in signed(4 downto 0); b : in signed(2 downto 0); y : out signed({BITS - 1} downto 0));
end;
architecture only of operators is
  constant ZERO : signed(11 downto 0) := x"000";
  constant ONE : signed(11 downto 0) := x"001";
  function narrowed(x : signed) return signed is begin return resize(x, 2); end;
begin
  process (a, b)
    variable odd : signed(2 downto 0);
    variable u : unsigned(4 downto 0);
    variable v, odd_v : unsigned(2 downto 0);
    variable i : integer range -16 to 15;
    variable j : integer range -4 to 3;
    variable n : natural range 0 to 7;
  begin
    odd := b or "001"; u := unsigned(a); v := unsigned(b); odd_v := unsigned(odd);
    i := to_integer(a); j := to_integer(b); n := to_integer(v);
{ASSIGNMENTS}
  end process;
end;
"""
VHDL_BENCH = f"""{LIBRARIES}entity bench is end;
architecture only of bench is
  signal x : signed(7 downto 0) := x"00";
  signal y : signed({BITS - 1} downto 0);
begin
  dut : entity work.operators port map (x(4 downto 0), x(7 downto 5), y);
  process begin
    for n in 0 to 255 loop
      x <= signed(to_unsigned(n, 8)); wait for 1 ns; std.textio.write(std.textio.output, to_hstring(y) & LF);
    end loop;
    wait;
  end process;
end;
"""
VERILOG_BENCH = f"""
module bench;
  integer n;
  wire [{BITS - 1}:0] y;
  operators dut (n[4:0], n[7:5], y);
  initial for (n = 0; n < 256; n = n + 1) #1 $display("%h", y);
endmodule
"""


@pytest.fixture(autouse=True)
def programs(program, tmp_path, monkeypatch):
    for name in ("ghdl", "iverilog", "yosys"):
        program(name)
    monkeypatch.chdir(tmp_path)


def printed(command):
    lines = subprocess.check_output(command, shell=True, text=True).lower().split()
    assert len(lines) == 256
    return [[line[len(line) - 3 * n - 3 :][:3] for line in lines] for n in range(len(EXPRESSIONS))]


def test_the_verilog_of_each_operator_gives_what_ghdl_simulates(tmp_path):
    Path("operators.vhd").write_text(DESIGN)
    Path("bench.vhd").write_text(VHDL_BENCH)
    (tmp_path / "work").mkdir()
    verilog = as_verilog(Sources([tmp_path / "operators.vhd"]), "operators", {}, tmp_path / "work")
    Path("bench.v").write_text(verilog.text + VERILOG_BENCH)
    simulated = printed("ghdl -a --std=08 operators.vhd bench.vhd && ghdl -r --std=08 bench --ieee-asserts=disable")
    read = printed("iverilog -o bench.vvp bench.v && vvp -n bench.vvp")
    assert [each for each, right, got in zip(EXPRESSIONS, simulated, read, strict=True) if right != got] == []


@pytest.mark.parametrize(("overflow", "verdict"), [("keep_sign", "proved"), ("wrap", "differs")])
def test_a_resize_that_overflows_on_one_input_keeps_the_sign(overflow, verdict):
    @hw.datapath
    def rare(d):
        x = d.input("x", "s20/0")
        wide = hw.select(x == 314159, 1 << 18, (x / 4).cast("quarter", frac=0, round="floor"))
        d.output(wide.cast("y", "s19/0", overflow=overflow))

    Path("rare.vhd").write_text(f"""{LIBRARIES}entity rare is
  port (in_x : in std_logic_vector(19 downto 0); out_y : out std_logic_vector(18 downto 0));
end;
architecture only of rare is
  signal wide : signed(19 downto 0);
begin
  wide <= to_signed(2 ** 18, 20) when signed(in_x) = 314159 else shift_right(signed(in_x), 2);
  out_y <= std_logic_vector(resize(wide, 19));
end;
""")
    assert hw.prove(rare, rtl="rare.vhd", latency=0).verdict == verdict


@pytest.mark.parametrize("relation", ["<", "="])
@pytest.mark.parametrize("package", ["signed", "unsigned"])
def test_a_synopsys_package_truncates_the_integer_in_a_comparison(package, relation):
    """The model is the packages' own source: both sides are signed, and an unsigned vector first gains a bit."""
    letter, bits = ("s", 3) if package == "signed" else ("u", 4)

    @hw.datapath
    def compared(d):
        q, p = d.input("q", f"{letter}3/0"), d.input("p", f"{letter}5/0").cast("cut", f"s{bits}/0", overflow="wrap")
        d.output(hw.select(q < p if relation == "<" else q == p, 3, 0).cast("y", "u2/0"))

    text = f"""library ieee; use ieee.std_logic_1164.all; use ieee.std_logic_{package}.all;
entity compared is
  port (in_q : in std_logic_vector(2 downto 0); in_p : in std_logic_vector(4 downto 0);
        out_y : out std_logic_vector(1 downto 0));
end;
architecture only of compared is begin out_y <= "11" when in_q {relation} conv_integer(in_p) else "00"; end;
"""
    Path("compared.vhd").write_text(text)
    assert hw.prove(compared, rtl="compared.vhd", latency=0).passed
    Path("compared.vhd").write_text(text.replace("library ieee;", "library ieee; use ieee.numeric_std.all;"))
    with pytest.raises(hw.HwmodelError, match=r"compared\.vhd:6: a vector is compared with a wider integer"):
        hw.prove(compared, rtl="compared.vhd", latency=0)
