"""Sampling waveforms. Files from real simulators are compared with what their benches print."""

import subprocess

import numpy as np
import pytest

from hwmodel.checking import vcd_sampling
from hwmodel.checking.waveform import Waveform
from hwmodel.errors import HwmodelError

VERILOG = """`timescale 1ns / 1ps
module leaf(input clk, input [7:0] a); endmodule
module tb;
  reg clk = 0;
  reg [7:0] a;
  reg [61:0] most = 1;
  reg [99:0] wide = 1;
  reg [4:0] mem [0:2];
  integer n = 3;
  real r = 0.5;
  leaf dut(clk, a);
  always #2.5 clk = !clk;
  always @(posedge clk) begin
    $display("= %0t %b %b %b %b %b", $realtime, a, most, wide, {mem[2], mem[1], mem[0]}, n);
    a <= n == 0 ? 8'bz1 : n == 1 ? 8'b0x10 : n * 37;
    most <= most * 12345;
    wide <= wide * 987654321;
    mem[$unsigned(n) % 3] <= n;
    n <= n - 1;
  end
  initial begin
    $dumpfile("waves.dump");
    $dumpvars(0, tb, mem[0], mem[1], mem[2]);
    if ($test$plusargs("gap")) begin #20 $dumpoff; #21 $dumpon; end
  end
  initial #101 $finish;
endmodule
"""
VHDL = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity TB is end;
architecture a of tb is
  type pair is array (2 downto 1) of unsigned(3 downto 0);
  signal Clk : std_logic := 'L';
  signal A : std_logic_vector(0 to 3);
  signal Flag : boolean;
  signal N : integer range -99 to 99 := 3;
  signal Mem : pair := (x"1", x"2");
begin
  clk <= 'H' after 5 ns when clk = 'L' else 'L' after 5 ns when now < 100 ns;
  process (clk) begin
    if rising_edge(clk) then
      std.textio.write(std.textio.output, "= " & to_string(now / 1 fs * 1 fs, fs) & " " & to_string(a) & " "
        & to_string(boolean'pos(flag)) & " " & to_string(to_signed(n, 32)) & " " & to_string(mem(2))
        & to_string(mem(1)) & LF);
      a <= "HL-Z" when n = 1 else "WXHL" when n = 0 else std_logic_vector(to_signed(n, 4));
      flag <= not flag;
      n <= n - 1;
      mem <= (mem(1) + 3, mem(2));
    end if;
  end process;
end;
"""
HEADER = """$timescale 100 ps $end $scope module tb $end
$var wire 1 ! clk $end $var wire 4 # a [3:0] $end $var real 64 r r $end
$upscope $end $enddefinitions $end
"""


def run(folder, *command):
    """Return the words of each line that the bench prints."""
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    return [line.replace(" fs", "").split()[1:] for line in printed.splitlines() if line.startswith("=")]


def as_samples(printed):
    """Turn printed times and digits into what `sampled` returns."""

    def number(digits, ones):
        return int("".join("1" if digit in ones else "0" for digit in digits), 2)

    return [(int(time), *((number(w, "1H"), number(w, "xzXZUW-")) for w in words)) for time, *words in printed]


def sampled(path, clock, names):
    """Return each sample as its time, and then a value and a mask for each signal."""
    rows = []
    for chunk in Waveform(path).sample(clock, names):
        columns = [zip(chunk.values[name].tolist(), chunk.unknown[name].tolist(), strict=True) for name in names]
        rows += zip(chunk.times.tolist(), *columns, strict=True)
    return rows


@pytest.fixture(scope="module")
def icarus(program, tmp_path_factory):
    program("iverilog")
    folder = tmp_path_factory.mktemp("icarus")
    (folder / "tb.v").write_text(VERILOG)
    run(folder, "iverilog", "tb.v")
    return lambda *arguments: (folder / "waves.dump", as_samples(run(folder, "vvp", "a.out", *arguments)))


@pytest.fixture(scope="module")
def ghdl(program, tmp_path_factory):
    program("ghdl")
    folder = tmp_path_factory.mktemp("ghdl")
    (folder / "tb.vhd").write_text(VHDL)
    outputs = ["--vcd=w.vcd", "--fst=w.fst", "--wave=w.ghw"]
    return folder, as_samples(run(folder, "ghdl", "-c", "--std=08", "tb.vhd", "-r", "tb", *outputs))


@pytest.fixture
def vcd(tmp_path):
    def write(changes, header=HEADER):
        (tmp_path / "w.vcd").write_bytes((header + changes).encode("latin-1"))
        return tmp_path / "w.vcd"

    return write


@pytest.mark.parametrize("kind", ["-vcd", "-fst"])
def test_icarus_samples_are_what_the_bench_sees(icarus, kind):
    path, expected = icarus(kind)
    waveform = Waveform(path)
    assert waveform.scopes() == ["tb", "tb.dut"]
    assert waveform.signals("tb") == {"clk": 1, "a": 8, "most": 62, "wide": 100, "mem": 15, "n": 32}
    assert len(expected) == 20
    assert sampled(path, "tb.dut.clk", ["tb.dut.a", "tb.most", "tb.wide", "tb.mem", "tb.n"]) == expected
    [chunk] = waveform.sample("tb.clk", ["tb.most", "tb.wide", "tb.clk", "tb.mem[1]"])
    assert [values.dtype for values in chunk.unknown.values()] == [np.int64, object, np.int64, np.int64]
    assert chunk.values["tb.mem[1]"].tolist() == [row[4][0] >> 5 & 31 for row in expected]
    assert not chunk.values["tb.clk"].any()


@pytest.mark.parametrize("kind", ["-vcd", "-fst"])
def test_a_gap_in_the_dump_leaves_an_unknown_sample(icarus, kind):
    path, printed = icarus(kind, "+gap")
    rows = sampled(path, "tb.clk", ["tb.most"])
    assert rows.pop(4)[1] == (0, 2**62 - 1)
    assert rows == [(row[0], row[2]) for row in printed if not 20_000 <= row[0] <= 41_000]


@pytest.mark.parametrize(("name", "count"), [("w.vcd", 3), ("w.ghw", 4)])
def test_ghdl_samples_are_what_the_bench_sees(ghdl, name, count):
    folder, expected = ghdl
    assert len(expected) >= 10
    names = ["TB.A", "tb.Flag", "tb.n", "tb.mem"][:count]
    assert sampled(folder / name, "tb.CLK", names) == [row[: count + 1] for row in expected]
    assert list(Waveform(folder / name).signals("TB").values()) == [1, 4, 1, 32, 8][: count + 1]


def test_an_integer_in_ghdls_fst_is_right_or_refused(ghdl):
    folder, expected = ghdl
    prefix = "tb." if "tb" in Waveform(folder / "w.fst").scopes() else ""
    clock, *names = (prefix + name for name in ("clk", "a", "flag", "n"))
    assert sampled(folder / "w.fst", clock, names[:2]) == [row[:3] for row in expected]
    try:
        assert sampled(folder / "w.fst", clock, names) == [row[:4] for row in expected]
    except HwmodelError as error:
        assert "saved only one bit of the integer" in str(error)


@pytest.mark.parametrize("name", ["w.fst", "w.ghw"])
def test_a_damaged_binary_file_is_refused_quietly(ghdl, name, tmp_path, capfd):
    data = (ghdl[0] / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(HwmodelError, match=rf"{name}: this \w+ file is damaged"):
        sampled(tmp_path / name, "tb.clk", ["tb.a"])
    assert capfd.readouterr() == ("", "")


def test_the_size_of_pieces_and_chunks_does_not_matter(icarus, monkeypatch):
    path, expected = icarus()
    monkeypatch.setattr(vcd_sampling, "PIECE_BYTES", 7)
    monkeypatch.setattr(vcd_sampling, "_MOST_SAMPLES", 3)
    assert [len(chunk.times) for chunk in Waveform(path).sample("tb.clk", [])] == [3] * 6 + [2]
    assert sampled(path, "tb.clk", ["tb.a", "tb.most", "tb.wide", "tb.mem", "tb.n"]) == expected


def test_changes_in_the_step_of_an_edge_do_not_count(vcd):
    changes = "#0 1! b1 # #1 0! #2 b10 # #2 1! #3 0! $comment #4 1!\n $end r0.5 r #5 1! b11\n# #6 0!\r\n#7 1!\r\n"
    assert sampled(vcd(changes), "tb.clk", ["tb.a"]) == [(2, (1, 0)), (5, (2, 0)), (7, (3, 0))]


def test_without_a_clock_each_step_with_a_change_is_a_sample(vcd):
    changes = "#0 b1 # #1 1! #2 b10 # b11 # #3 $dumpall b11 # $end #4 $dumpoff $end #5 $dumpon bx0 # $end\n"
    assert sampled(vcd(changes), "", ["tb.a"]) == [(0, (1, 0)), (2, (3, 0)), (4, (0, 15)), (5, (0, 14))]


def test_a_file_that_is_cut_anywhere_is_read_up_to_there(vcd):
    changes = "".join(f"#{10 * n}\n0!\nb{n:b} #\n#{10 * n + 5}\n1!\n" for n in range(6))
    for length in range(len(changes)):
        edges = changes[:length].count("1!\n")
        assert sampled(vcd(changes[:length]), "tb.clk", ["tb.a"]) == [(10 * n + 5, (n, 0)) for n in range(edges)]
    assert sampled(vcd("#0\n0!\nb1 #\n#1\n1!\nb1"), "", ["tb.clk", "tb.a"]) == [(0, (0, 0), (1, 0))]


def test_the_parts_of_a_signal_make_one_word(vcd):
    header = """$scope module t $end
        $var wire 1 a bits [1] $end $var wire 1 b bits [0] $end $var wire 1 a bits [2] $end
        $var wire 31 c grid[1][0] [30:0] $end $var wire 31 d grid[0][-1] [30:0] $end $var wire 31 c grid[0][0] $end
        $var wire 2 e halves[3:2] $end $var wire 2 f halves[1:0] $end
        $scope module list $end $var wire 2 e [1] $end $var wire 2 f [0] $end $upscope $end
        $scope module same $end $var wire 2 e same(1) $end $var wire 2 f same(0) $end $upscope $end
        $upscope $end $enddefinitions $end"""
    path = vcd(" #0 1a 0b b101 c b11 d b10 e b1 f\n", header)
    widths = {"bits": 3, "grid": 93, "halves": 4, "list": 4, "same": 4}
    assert (Waveform(path).scopes(), Waveform(path).signals("t")) == (["t"], widths)
    [(_, *words)] = sampled(path, "", [f"t.{name}" for name in widths])
    assert words == [(0b110, 0), (5 << 62 | 5 << 31 | 3, 0), (0b1001, 0), (0b1001, 0), (0b1001, 0)]


def test_a_time_is_written_exactly(vcd):
    texts = [Waveform(vcd("")).time_text(time) for time in (0, 12_450, 12_451, np.int64(2**62 + 1))]
    assert texts == ["0 ns", "1,245 ns", "1,245,100 ps", f"{(2**62 + 1) * 100:,} ps"]


@pytest.mark.parametrize(
    ("text", "clock", "name", "message"),
    [
        ("", "", "tb.a", "is empty"),
        ("time,a\n", "", "tb.a", "line 1 is not VCD"),
        ("\x1f\x8b\x08", "", "tb.a", "is compressed"),
        (HEADER[:70], "", "tb.a", "ends before its list of signals does"),
        ("$enddefinitions $end", "", "tb.a", "has no signals"),
        ("\n$var wire ! a $end", "", "tb.a", "line 2: a $var needs"),
        (HEADER + "#5\n#4\n", "", "tb.a", "line 5: '#4' is not a whole time that follows"),
        (HEADER + f"#{2**63}\n", "", "tb.a", f"line 4: '#{2**63}' is not a whole time"),
        (HEADER + "b10000 #\n", "", "tb.a", "line 4: 'b10000 #' is not a value that fits"),
        (HEADER + "b12 #\n", "", "tb.a", "line 4: 'b12 #' is not a value that fits"),
        (HEADER + "error\n", "", "tb.a", "line 4: 'error' is not a time or a change"),
        (HEADER + "#1\n\0\0\0\n", "", "tb.a", "line 5: '\\x00\\x00\\x00' is not a time or a change"),
        (HEADER, "tb.a", "tb.a", "the clock tb.a has 4 bits"),
        (HEADER, "", "tb.r", "tb.r is not made of bits"),
        (HEADER, "tb.clock", "tb.a", "tb.clock: unknown signal 'clock' (did you mean 'clk'?)"),
        (HEADER, "", "top.a", "top.a: unknown scope 'top'; choose from tb"),
        ("$version Icarus Verilog $end" + HEADER, "", "tb.A", "tb.A: unknown signal 'A'"),
    ],
)
def test_bad_input_is_refused_with_its_place(vcd, text, clock, name, message):
    path = vcd(text, header="")
    with pytest.raises(HwmodelError) as error:
        sampled(path, clock, [name])
    assert str(error.value).startswith(f"{path}: {message}")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(HwmodelError, match=r"gone\.vcd: no such file"):
        Waveform(tmp_path / "gone.vcd")
