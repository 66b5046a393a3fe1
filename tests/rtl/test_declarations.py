"""Reading ports from Verilog, SystemVerilog and VHDL."""

import subprocess
from pathlib import Path

import pytest

from hwmodel.dut.ports import DesignPort, Range
from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError
from hwmodel.rtl.declarations import UnreadableSourceError, all_modules, read_module, top_modules

BYTE = (Range(7, 0),)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(texts, **options):
    """Save each text as an old editor would: in Latin-1, with CRLF."""
    for name, text in texts.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    return Sources([Path(name) for name in texts], **options)


def widths(module):
    return {port.name: port.width for port in module.ports}


def refusal(sources, top="m", parameters=None, signals=()):
    with pytest.raises(HwmodelError) as error:
        read_module(sources, top, parameters or {}, signals)
    return type(error.value), str(error.value)


SYSTEMVERILOG = """// Größe
package sizes; typedef struct packed {logic [3:0] high; logic low;} pair_t; endpackage
module leaf #(parameter N = 1) (output signed [N:0] z); endmodule
module m import sizes::*; #(parameter W = 8, S = "ab", parameter real R = 1.0, parameter [3:0] V = 1,
    parameter bit B = 0, parameter type T = int, localparam L = 2 * W) (
  input clk, input [W-1:0] a = 0, input signed [0:1][3:0] b [2][3:1], input pair_t [1:0] pairs,
  output T count, inout [L-1:0] \\a+b );
  for (genvar k = 0; k < 2; k++) begin : g leaf #(W + k) u (); end
  if (W > 8) begin : pick wire [2:0] w; end else begin : pick wire [4:0] w; end
  leaf row [3:2] ();
  absent missing ();
  assign nothing = undeclared + ;
endmodule
"""


def test_systemverilog_ports_keep_their_dimensions():
    module = read_module(write({"m.sv": SYSTEMVERILOG}), "m", {})
    assert module.ports == (
        DesignPort("clk", "in"),
        DesignPort("a", "in", BYTE, has_default=True),
        DesignPort("b", "in", (Range(0, 1), Range(3, 0)), (Range(0, 1), Range(3, 1)), "signed"),
        DesignPort("pairs", "in", (Range(1, 0), Range(4, 0))),
        DesignPort("count", "out", (Range(31, 0),), kind="signed"),
        DesignPort("a+b", "inout", (Range(15, 0),)),
    )
    assert module.parameters == {"W": "integer", "S": "string", "R": "real", "V": "vector", "B": "logic", "T": "other"}
    assert module.standard == ""


def test_verilog_signals_follow_the_parameters():
    expected = {"g[1].u.z": 14, "pick.w": 3, "row[3].z": 2, "b[1]": 24, "pairs[0].high": 4, "\\a+b ": 24}
    parameters = {"W": "8'h0c", "S": '"longer"'}
    module = read_module(write({"m.sv": SYSTEMVERILOG}), "m", parameters, [*expected, "missing.x"])
    assert {path: signal.width for path, signal in module.signals.items()} == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"top": "leav"}, "unknown module 'leav' (did you mean 'leaf'?); choose from leaf, m"),
        ({"parameters": {"L": "1"}}, "m: unknown parameter 'L'; choose from W, S, R, V, B, T"),
        ({"parameters": {"W": "wide"}}, "m: the parameter W cannot be 'wide'; write a Verilog constant"),
        ({"parameters": {"W": "3 +"}}, "m: the parameter W cannot be '3 +'; write a Verilog constant"),
        ({"parameters": {"T": "bit"}}, "m: T is a type parameter; set it in a module that wraps this one"),
        ({"signals": ["g[0].u.zz"]}, "m.g[0].u.zz: unknown signal or instance 'zz' (did you mean 'z'?)"),
        ({"signals": ["g[2].u.z"]}, "m.g[2].u.z: unknown block or instance 'g[2]'"),
        ({"signals": ["g.u.z"]}, "m.g.u.z: g is an array; give an index"),
        ({"signals": ["g[0].u"]}, "m.g[0].u: u is not a signal"),
        ({"signals": ["b[2]"]}, "m.b[2]: b has no index 2; choose from 0 to 1"),
        ({"signals": ["a..b"]}, "m.a..b: not a hierarchical path"),
    ],
)
def test_a_wrong_verilog_name_or_value_is_a_plain_error(arguments, message):
    kind, text = refusal(write({"m.sv": SYSTEMVERILOG}), **arguments)
    assert (kind, text[: len(message)]) == (HwmodelError, message)


def test_old_style_ports_see_macros_from_earlier_files_includes_and_defines():
    write({"inc/more.vh": "`define B 3 // Größe"})
    module = "module m(a, b, c); parameter P = `A;\ninput [P:0] a; input [`B:0] b; output [`C:0] c; reg [`C:0] c;"
    texts = {"first.v": '`define A 2\n`include "more.vh"', "m.v": module + " endmodule"}
    sources = write(texts, includes=[Path("inc")], defines=["C=4"])
    assert widths(read_module(sources, "m", {})) == {"a": 3, "b": 4, "c": 5}
    assert widths(read_module(sources, "m", {"P": "9"}))["a"] == 10


def test_verilog_that_uses_systemverilog_keywords_as_names_is_read_as_2005():
    texts = {"old.v": "module m(input bit, output [7:0] do); wire final; endmodule"}
    texts["new.sv"] = "module n(input logic [1:0] a); m u(); endmodule"
    module = read_module(write(texts), "m", {})
    assert (widths(module), module.standard) == ({"bit": 1, "do": 8}, "2005")
    assert widths(read_module(write(texts), "n", {})) == {"a": 2}
    assert refusal(write(texts, standard="2012"))[0] is UnreadableSourceError


def test_a_module_is_found_in_a_library_folder():
    write({"lib/gate.v": "module gate(output [5:0] q); endmodule"})
    sources = write({"m.v": "module m; gate u(); endmodule"}, libraries=[Path("lib")])
    assert read_module(sources, "m", {}, ["u.q"]).signals["u.q"].width == 6
    assert widths(read_module(sources, "gate", {})) == {"q": 6}


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("interface bus; endinterface\nmodule m(bus b);", HwmodelError, "the port b is an interface"),
        ("\nmodule m(input real r);", HwmodelError, "the port r has the type real"),
        ("\nmodule m(input [`W-1:0] a);", UnreadableSourceError, "`W"),
        ("module m(a);\nparameter P = `W + 1; input [P:0] a;", UnreadableSourceError, "`W"),
        ("\nmodule m(input [W-1:0] a);", UnreadableSourceError, "'W'"),
        ("\nmodule m(input [W-1:0] a [2]);", UnreadableSourceError, "'W'"),
        ("\nmodule m #(parameter W) (input [W-1:0] a);", UnreadableSourceError, "no default"),
        ("\nmodule m(input a output b);", UnreadableSourceError, "expected"),
    ],
)
def test_a_verilog_port_that_is_in_doubt_is_refused_with_its_line(text, kind, words):
    found_kind, message = refusal(write({"m.sv": text + " endmodule"}))
    assert found_kind is kind
    assert message.startswith("m.sv:2: ")
    assert words in message


PACKAGES = """package other is constant WIDTH : integer := 99; end;
library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all;
package Sizes is  -- Größe
  constant WIDTH : natural := 2#1000#;
  constant LATE : natural;
  function twice(n : natural) return natural;
  type pair is record a : bit; b : bit; end record;
  subtype byte is std_logic_vector(WIDTH - 1 downto 0);
  type row is array (natural range <>) of signed(byte'range);
  type rows is array (0 to 1) of row(1 to 3);
  type grid is array (natural range <>, natural range <>) of integer range -4 to 3;
  type words is array (natural range <>) of unsigned;
end package;
package body sizes is
  function twice(n : natural) return natural is
    constant WIDTH : natural := 2;
  begin
    if n = 0 then return 0; end if;
    return WIDTH * n;
  end;
  constant LATE : natural := WIDTH + 1;
end;
"""
USES = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use work.sizes.all;\n"
VHDL = f"""{USES} entity Leaf is generic (N : positive := 1); port (z : out bit_vector(N downto 0)); end;
architecture a of leaf is begin end;
{USES} /* entity hidden is */ ENTITY M IS
  GENERIC (Depth : positive := 4; S : string := "a;--)"; F : boolean := true; C : std_logic := '(');
  PORT (Clk, \\Odd Name\\ : std_ulogic := '0'; a : in byte; q : buffer unsigned(0 to DEPTH - 1));
END ENTITY;
architecture a of m is
  component leaf generic (N : positive := 5); port (z : out bit_vector(N downto 0)); end component;
  signal Sum : signed(q'length downto 0);
begin
  direct : entity work.leaf(a) generic map (N => Depth * 2) port map (open);
  by_position : leaf generic map (Depth) port map (open);
  by_default : component leaf port map (open);
end;
"""


def entity(ports):
    return write({"m.vhd": f"{USES}entity m is port ({ports}); end;", "sizes.vhd": PACKAGES})


def test_a_vhdl_entity_is_read_without_regard_to_case():
    expected = {"sum": 7, "direct.z": 13, "By_Position.z": 7, "by_default.z": 6}
    module = read_module(write({"m.vhd": VHDL, "sizes.vhd": PACKAGES}), "m", {"DEPTH": "6"}, [*expected, "no.such"])
    assert module.name == "M"
    assert module.ports == (
        DesignPort("Clk", "in", has_default=True),
        DesignPort("Odd Name", "in", has_default=True),
        DesignPort("a", "in", BYTE),
        DesignPort("q", "out", (Range(0, 5),), kind="unsigned"),
    )
    assert module.parameters == {"Depth": "integer", "S": "string", "F": "boolean", "C": "logic"}
    assert {path: signal.width for path, signal in module.signals.items()} == expected


@pytest.mark.parametrize(
    ("subtype", "expected"),
    [
        ("boolean", {"kind": "boolean"}),
        ("bit_vector(byte'reverse_range)", {"kind": "bit", "bits": (Range(0, 7),)}),
        ("natural range 0 to 255", {"kind": "integer", "bits": BYTE, "limits": (0, 255)}),
        ("integer range 127 downto -128", {"kind": "integer", "bits": BYTE, "limits": (-128, 127)}),
        ("positive", {"kind": "integer", "bits": (Range(30, 0),), "limits": (1, 2**31 - 1)}),
        ("rows", {"kind": "signed", "bits": BYTE, "arrays": (Range(0, 1), Range(1, 3)), "is_nested": True}),
        ("words(0 to 2)(7 downto 0)", {"kind": "unsigned", "bits": BYTE, "arrays": (Range(0, 2),)}),
        (
            "grid(0 to 1, 2 downto 0)",
            {"kind": "integer", "bits": (Range(2, 0),), "arrays": (Range(0, 1), Range(2, 0)), "limits": (-4, 3)},
        ),
        ("std_logic_vector", {"bits": None}),
        ("std_logic_vector(twice(4) - 1 downto 0)", {"bits": None}),
        ("std_logic_vector(-1 downto 0)", {"bits": None}),
        ("std_logic_vector(1 / 0 downto 0)", {"bits": None}),
    ],
)
def test_vhdl_types(subtype, expected):
    assert read_module(entity(f"p : {subtype}"), "m", {}).ports == (DesignPort("p", "in", **expected),)


def test_vhdl_expressions_have_the_values_that_ghdl_gives(program):
    program("ghdl")
    expressions = ["-7 mod 4", "(-7) mod 4", "7 rem (-4)", "(-7) rem 4", "(-7) / 2", "-2 ** 2 + abs (-3) * 2", "1_0e2"]
    expressions += ["16#fF#", "2#11#e2", "LATE", "work.other.width", "byte'length - byte'low", "rows'high"]
    ports = "; ".join(f"p{i} : integer range {text} to 9999 := 9999" for i, text in enumerate(expressions))
    sources = entity(ports)
    reports = "".join(f"assert false report integer'image({text}) severity note;\n" for text in expressions)
    write({"a.vhd": f"architecture a of m is begin process begin {reports} wait; end process; end;"})
    command = ["ghdl", "-c", "--std=08", "sizes.vhd", "m.vhd", "a.vhd", "-r", "m"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected = [int(line.split()[-1]) for line in printed.splitlines()]
    assert [port.limits[0] for port in read_module(sources, "m", {}).ports] == expected


@pytest.mark.parametrize(
    ("ports", "kind", "message"),
    [
        ("p : pair", HwmodelError, "m.vhd:2: the port p: a bench cannot connect to its record type; wrap the entity"),
        ("p : pixel", UnreadableSourceError, "m.vhd:2: the port p: the type pixel is not known; add the file"),
        ("p : sfixed(3 downto -4)", UnreadableSourceError, "m.vhd:2: the port p: the type sfixed is not supported"),
        ("p : in bit q : out bit", UnreadableSourceError, "m.vhd:2: expected ';' and a name before ':'"),
        ("p : bit_vector(3 downto 0", UnreadableSourceError, "m.vhd:2: expected ')'"),
    ],
)
def test_a_vhdl_port_that_cannot_be_used_is_refused_with_its_line(ports, kind, message):
    found_kind, text = refusal(entity(ports))
    assert (found_kind, text[: len(message)]) == (kind, message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"top": "hidden"}, "unknown entity 'hidden'; choose from Leaf, M"),
        ({"parameters": {"clk": "1"}}, "M: unknown generic 'clk'; choose from Depth, S, F, C"),
        ({"parameters": {"depth": "x"}}, "M: the generic depth cannot be 'x'; give an integer, such as 8 or 16#ff#"),
        ({"parameters": {"depth": "0"}}, "M: the generic depth cannot be 0; choose from 1 to 2147483647"),
    ],
)
def test_a_wrong_vhdl_name_or_value_is_a_plain_error(arguments, message):
    assert refusal(write({"m.vhd": VHDL, "sizes.vhd": PACKAGES}), **arguments) == (HwmodelError, message)


@pytest.mark.parametrize(
    ("texts", "names"), [({"m.sv": SYSTEMVERILOG}, ["m", "leaf"]), ({"m.vhd": VHDL}, ["M", "Leaf"])]
)
def test_the_top_is_the_module_that_nothing_instantiates(texts, names):
    assert top_modules(write(texts)) == names[:1]
    assert all_modules(write(texts)) == names


@pytest.mark.parametrize(("name", "text"), [("m.sv", SYSTEMVERILOG), ("m.vhd", PACKAGES + VHDL)], ids=["sv", "vhdl"])
def test_a_source_that_is_cut_anywhere_gives_ports_or_a_user_error(name, text):
    outcomes = set()
    for length in range(0, len(text), 13):
        try:
            outcomes.add(read_module(write({name: text[:length]}), "m", {}).name.lower())
        except HwmodelError:
            outcomes.add("refused")
    assert outcomes == {"m", "refused"}
