"""`run`, `vectors` and `check` read the same forms of file, and never guess in silence."""

from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from tests.checking.file_samples import END, FILES, ILA, MEM_SAVE, MIF, SOURCE, VALUES, content, mat_file, record

RGB = {"size": 3}
WIDE = {"format": "s16/0"}


@pytest.fixture
def model(tmp_path, monkeypatch):
    """A function that builds a model whose output `y` is its input `x`."""
    monkeypatch.chdir(tmp_path)
    Path("same.py").write_text(SOURCE)
    return lambda **parameters: hw.build("same.py", **parameters)


@pytest.fixture
def read(model):
    """A function that returns the values and the notes that `run` gives for a file. The name may have a selector."""

    def run(name, data, radix=None, **parameters):
        Path(name.partition(":")[0]).write_bytes(data if isinstance(data, bytes) else data.encode())
        result = hw.run(model(**parameters), {"x": name}, radix=radix)
        return np.ravel(result.outputs["y"]).tolist(), "\n".join(result.notes)

    return run


@pytest.mark.parametrize("name", FILES)
def test_every_form_is_read_as_an_input_and_as_a_dump(model, read, name):
    assert read(name, content(name))[0] == VALUES
    as_output = content(name).replace(b" x", b" y").replace(b"/x", b"/y").replace(b"|x", b"|y").replace(b",x", b",y")
    Path(name).write_bytes(mat_file(y=VALUES) if name.endswith(".mat") else as_output.replace(b"yx", b"xx"))
    assert hw.check(model(), {"x": VALUES, "y": name}, no_score=True).passed
    wrong = hw.check(model(), {"x": [16, 43, 255, 7], "y": name})
    assert [(each.vector, each.got) for each in wrong.ports["y"].differences] == [(1, 42)]


def test_vectors_takes_a_capture_and_its_copies_read_back(model):
    Path("ila.csv").write_bytes(content("ila_hex.csv"))
    hw.vectors(model(), "pack", inputs={"x": "ila.csv"}, corners=0, count=0, aim=False, formats=["coe", "mif"])
    assert hw.read_pack("pack")["x"].tolist() == VALUES
    for copy in ("pack/y.coe", "pack/y.mif"):
        assert hw.check("pack", {"y": copy}).passed


@pytest.mark.parametrize(
    ("name", "parameters", "values"),
    [
        ("ila.csv", {}, [40, 41, 42]),
        ("mem_save.mem", {}, [122, 7, 255]),
        ("rom.coe", {}, [16, 42, 255]),
        ("rom.mif", {}, [16, 42, 255]),
        ("matlab.txt", {}, [81, 128]),
        ("packed_pixels.mem", RGB, [128, 128, 128, 255, 0, 255]),
    ],
)
def test_files_as_their_tools_saved_them(read, shared, name, parameters, values):
    assert read(name, (shared / "cases/files" / name).read_bytes(), **parameters)[0] == values


def test_a_memory_of_unpadded_digits_is_a_question(read, shared):
    data = (shared / "cases/files/dark.mem").read_bytes()
    with pytest.raises(hw.HwmodelError, match="could be hex or decimal"):
        read("dark.mem", data)
    assert read("dark.mem", data, radix="hex")[0] == read("dark.mem:hex", data)[0] == [9, 16, 18, 8]


@pytest.mark.parametrize(
    ("name", "text", "parameters", "values", "note"),
    [
        ("a.txt", "12 0xff 200 7", {}, [12, 255, 200, 7], ""),
        ("a.txt:dec", "12 1E3 200", WIDE, [12, 1000, 200], ""),
        ("a.txt", "9 10 1a", {}, [9, 16, 26], "read as hex, only because of '1a' on line 1"),
        ("a.csv", "0,1\n1,0\n", {"size": 2}, [0, 1, 1, 0], ""),
        ("a.txt", "0b101", WIDE, [5], ""),
        ("a.txt", "0b10\n0123\n", WIDE, [0xB10, 0x123], ""),
        ("a.txt", "8'shff -4'd3 16'hfffe 12", WIDE, [-1, -3, -2, 12], "read as decimal"),
        ("a.txt", "9\n10\n12\n", {}, [9, 10, 12], "read as decimal"),
        ("a.csv", '"1,234"\n56\n', WIDE, [1234, 56], 'line 1: "1,234" was read as the one number 1234'),
        ("a.csv", '"255,100,200"\n', RGB, [255, 100, 200], ""),
        ("a.csv", "0,1,2\n255,0,9\n", RGB, [255, 0, 9], "line 1: '0,1,2' was taken as a header"),
        ("a.csv:all", "0,1,2\n255,0,9\n", RGB, [0, 1, 2, 255, 0, 9], ""),
        ("a.csv", "0,1,2\n3,4,5\n", RGB, [0, 1, 2, 3, 4, 5], ""),
        ("a.csv", ",0,1,2\n0,255,0,9\n", RGB, [255, 0, 9], "x from '0', '1', '2'; not used: column 1"),
        ("a.tsv", "\t0\n0\t16\n1\t200\n", {}, [16, 200], "x from '0'"),
        ("a.csv", "t,x\n0,\u221256\n", WIDE, [-56], ""),
        ("a.txt", "\u221256\n", WIDE, [-56], ""),
        ("a.txt", "1,234\n56\n", WIDE, [1, 234, 56], "line 1: was read as 2 values, and other lines have fewer"),
        ("a.csv", "a,b,c\n255,0,9\n", RGB, [255, 0, 9], "'a,b,c' was taken as a header"),
        ("a.csv", "time,r,g,b\n5,255,0,9\n", RGB, [255, 0, 9], "x from r, g, b; not used: time"),
        ("a.csv:r,g,b", "b,g,r\n9,0,255\n", RGB, [255, 0, 9], "x from r, g, b"),
        ("a.csv", "x[2],x[1],x[0]\n9,0,255\n", RGB, [255, 0, 9], "x from x[0], x[1], x[2]"),
        ("a.txt", "adc\n1a3\n2ff\n", {"format": "u12/0"}, [0x1A3, 0x2FF], "'adc' was taken as a header"),
        ("a.hex", "adc\n1a3\n", {"format": "u12/0"}, [0xADC, 0x1A3], "'adc' was read as data"),
        ("a.txt", "pixel_in\nff\n1a\n2b\n", {}, [255, 26, 43], ""),
        ("a.txt", "data\nff\n1a\n2b\n", {}, [255, 26, 43], "x from data"),
        ("a.txt", "0 255 0 9\n10 1 2 3\n20 4 5 6\n", RGB, [255, 0, 9, 1, 2, 3, 4, 5, 6], "rises as times do"),
        ("a.txt:all", "0 200\n10 4\n20 5\n", {}, [0, 200, 10, 4, 20, 5], ""),
        ("a.txt", "1 2\n3 4\n5 6\n", {}, [1, 2, 3, 4, 5, 6], ""),
        *[
            ("a.txt", word, RGB, [255, 0, 9], "each word was read as all 3 elements of x, the first lowest")
            for word in ("0900ff", "900ff", "0x900ff", f"{590079:024b}", "24'h0900ff", "5.9007900e+05")
        ],
        ("a.mif", MIF.format("[0..3]:9;").replace("=8", "=16"), {"size": 2}, [9, 0] * 4, "all 2 elements"),
        ("a.txt", "16711935", RGB, [255, 0, 255], "all 3 elements"),
        ("a.hex", "ffff\n0001\n", {"format": "s8/0", "size": 2}, [-1, 1], "as one element of x"),
        ("a.mif", MIF.format("0:1; 1:2;"), {}, [1, 2], "gives 2 of its 4 words"),
        ("a.mem", MEM_SAVE.format("mti", "d", "u") + "0: 255 1\n", {"format": "s8/0"}, [-1, 1], ""),
        ("a.hex:little", record(0, [1, 2, 3, 4]) + END, WIDE, [0x201, 0x403], ""),
        ("a.hex", record(0, [1, 2]) + record(2, [3, 4]) + END, WIDE, [0x102, 0x304], "the highest byte first"),
        ("a.mat", mat_file(m=[[1, 4], [2, 5], [3, 6]]), RGB, [1, 2, 3, 4, 5, 6], "last index counts the vectors"),
        ("a.mat:b", mat_file(a=1, b=np.uint8([[1, 2, 3], [4, 5, 6]])), RGB, [1, 2, 3, 4, 5, 6], "the variable b"),
        ("a.txt", "3.0000000e+00\n", {"format": "u8/4"}, [3], "raw integers of u8/4, not scaled"),
        *[
            ("a.log", f"x={first}\nx={second}\n", RGB, [1, 2, 3, 117, 5, 6], "x from x[0], x[1], x[2]")
            for first, second in [("1,2,3", "117,5,6"), ("1 2 3 t=5", "117 5 6 t=9"), ("'{1, 2, 3}", "'{117, 5, 6}")]
        ],
        ("a.log", "x='{'{1, 2}, '{3, 114}} mem[0]=7\n", {"size": 4}, [1, 2, 3, 114], "not used: mem[0]"),
        ("a.log", "x=1 a bad case\nx=200 15 ns\n", {}, [1, 200], ""),
        ("a.csv", "0\n121\n7\n", {}, [0, 121, 7], "line 1: '0' was read as data"),
        ("a.csv", "121,0\n7,0\n", {}, [121, 0, 7, 0], "each line was read as 2 vectors"),
        ("a.txt", "0x3f\n0b101\n", WIDE, [63, 5], ""),
        ("a.txt", "0x3f\n-0x344\n", WIDE, [63, -0x344], ""),
        ("a.txt", "16#1F# # a comment\n2#101#\n", {}, [31, 5], ""),
        ("a.txt", "24'h000001\n24'h000002\n24'h000003\n", RGB, [1, 0, 0, 2, 0, 0, 3, 0, 0], "all 3 elements"),
        ("a.coe", "radix=16;\ncoefdata=000001,000002,000003;", RGB, [1, 0, 0, 2, 0, 0, 3, 0, 0], "all 3 elements"),
        ("a.coe", "radix=16;\ncoefdata=45,\n4", {}, [69, 4], "it may have been cut short"),
        ("a.mif", MIF.format("[0..3]:FF;"), WIDE, [255] * 4, "its words have 8 bits, and x has 16"),
        ("a.txt", "     x\n0  121\n1  131\n2    7\n", {}, [121, 131, 7], "rises as times do"),
        ("a.csv", "\tx\n0\t12\n1\t200\n2\t7\n", {}, [12, 200, 7], "rises as times do"),
        ("a.txt", "5 234\n15 45\n25 37\n", {"format": "u4/0", "size": 2}, [10, 14, 13, 2, 5, 2], "rises as times do"),
        ("a.txt", "902\n70003\n", RGB, [134, 3, 0, 115, 17, 1], "read as decimal; if it is hex"),
        ("a.txt", "101\n1001\n11\n", WIDE, [101, 1001, 11], "read as decimal; if it is binary"),
        ("a.csv", "x0,x1,x2\n1,2,116\n", RGB, [1, 2, 116], "x from x0, x1, x2"),
        ("a.hex", "@0\n45 D3 41 68\nA4 8C\n", RGB, [0x45, 0xD3, 0x41, 0x68, 0xA4, 0x8C], ""),
        ("a.csv:2", "t,x[15:8]\n0,200\n", WIDE, [200], "its words have 8 bits"),
        ("a.log", "x=1\nx=2\nstopped at x=3 t=4\n", {}, [1, 2, 3], "lines 1 and 3 differ in form"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_a_reading_that_was_in_doubt_is_told(read, name, text, parameters, values, note):
    got, notes = read(name, text, **parameters)
    assert got == values
    assert note in notes


@pytest.mark.parametrize(
    ("name", "text", "parameters", "message"),
    [
        ("a.txt", "12\n1E3\n200\n", WIDE, "line 2: '1E3' would make the whole file hex"),
        ("a.txt", "12 5 33 1a 7 80 91 100", WIDE, "line 1: '1a' would make the whole file hex"),
        ("a.txt", "1.2345679e+08\n", {"format": "u32/0"}, "line 1: '1.2345679e+08' is not a decimal integer"),
        ("a.txt", "1.0\n8.15e+01\n", {}, "line 2: '8.15e+01' is not a decimal integer"),
        ("a.txt", "4'hff", {}, 'line 1: "4\'hff" is not'),
        ("a.txt", "8'hx1", {}, "8'hx1, which is unknown"),
        ("a.txt", "NaN\n1\n", {}, "line 1: 'NaN' is not a decimal integer"),
        ("a.txt", "300\n1\n2\n", RGB, "line 1: read as decimal, it holds 300, which is too wide"),
        ("a.csv", '1\n"1,5"\n', {}, 'line 2: "1,5" is not an integer'),
        ("a.csv", "p,q\n1,2\n", {}, "line 1: no column is named x (the header has p, q); name the column after"),
        ("a.csv", "B,G,R\n1,2,3\n", RGB, "give that order after the file, as in a.csv:R,G,B"),
        ("a.csv", 'x\n1\n""\n2\n', {}, "line 3: this cell is empty"),
        ("a.csv:z", "p,q\n1,2\n", {}, "unknown column 'z'"),
        ("a.csv", "t,x\n1,2\n2,\n", {}, "line 3: '' in x is not one number"),
        ("a.txt", "0 7 1\n10 9 0\n20 3 5\n", {}, "line 1: the first column rises as times or addresses do"),
        ("a.csv", ILA.format("ASCII") + "0,0,0,5,1\n", {}, "the radix of u0/x[7:0] is ASCII"),
        ("a.csv", ILA.format("HEX") + "0,0,0,5\n", {}, "line 3: 4 fields where the table has 5 columns"),
        ("a.csv", ILA.split("\n")[0] + "\n0,0,0,40,1\n", {}, "could be hex or decimal"),
        ("a.coe", "memory_initialization_vector=1;", {}, "states no radix"),
        ("a.coe", "radix=10;\ncoefdata=1;\n2;\n", {}, "line 3: '2' is outside any statement"),
        ("a.mif", MIF.format("0:1;\n2:1;"), {}, "line 7: the address 1 (hex 1), which is below this line's, has no"),
        ("a.mif", MIF.format("[0..4]:1;"), {}, "line 6: the address 4 is past DEPTH=4"),
        ("a.mif", MIF.format("0:1\n1:2;"), {}, "line 6: '0:1\\n1:2' is no entry"),
        ("a.mif", MIF.format("0:1;")[:-5], {}, "check that it is whole"),
        ("a.mem", MEM_SAVE.format("mti", "d", "u") + "0: 1 2\n1: 3\n", {}, "line 4: the address 1 is on line 3 too"),
        ("a.hex", ":0100000001FF\n" + END, {}, "line 1: the checksum should be FE"),
        ("a.hex", record(0, [1]), {}, "line 1: the file stops before its end record"),
        ("a.hex", record(0, [1]) + record(2, [1]) + END, {}, "line 2: this record does not start where"),
        ("a.hex", record(0, [1, 2, 3, 4]) + END, WIDE, "give a.hex:little or a.hex:big"),
        ("a.csv", ";x\n0;121,0\n1;7,0\n", {}, "line 2: a number has a comma in it"),
        ("a.csv", "x,\n12,0\n200,1\n", {}, "give every column a name"),
        ("a.csv", "x[15:8],x_1[7:0]\n10,20\n", WIDE, "line 1: x[15:8] has only 8 of the 16 bits of x"),
        ("a.log", "x=1,234\n", WIDE, "line 1: this gives a value for x[0], but x has no such element"),
        ("a.log", "x=1 2 3 4\n", RGB, "line 1: this gives a value for x[3]"),
        ("a.log", "x=1 2\n", RGB, "has columns for 2 of the 3 elements of x"),
        ("a.txt", "1.26749e+06\n", {"format": "u32/0"}, "it has a fraction or was rounded"),
        ("a.lst", "@0 +0\n/tb/x 1\n", {}, "line 1: this is a list of events"),
        ("a.log", "x=1\nx=oops\n", {}, "line 2: 'oops' after x is not a raw integer"),
        ("a.mat", mat_file(x=[1, 2.5]), {}, "x(1,2) is 2.5, which is no exact integer"),
        ("a.mat", mat_file(a=1, b=2), {}, "name one, as in a.mat:NAME"),
        ("a.mat", mat_file(x=[1j]), {}, "x is not an array of real numbers"),
        ("a.mat", mat_file(x=[1, 2])[:-3], {}, "it ends inside a variable"),
        ("a.mat", "1 2 3\n", {}, "save it with -v7"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_doubt_or_damage_is_an_error_with_its_place(read, name, text, parameters, message):
    with pytest.raises(hw.HwmodelError) as raised:
        read(name, text, **parameters)
    assert message in str(raised.value)


def test_a_dump_with_the_right_count_keeps_its_first_line_and_column(model):
    for text, values in (("0,1\n9,5\n", [0, 1, 9, 5]), ("0,9\n10,4\n20,5\n", [0, 9, 10, 4, 20, 5])):
        Path("y.csv").write_text(text)
        result = hw.check(model(), {"x": values, "y": "y.csv"}, no_score=True)
        assert (result.passed, result.notes) == (True, [])


@pytest.mark.parametrize(
    "text",
    [
        "Loading\nt=5 x=16 y=16\nt=6 x=200 y={}\ndone\n",
        "# in: x=8'h10\n# in: x=8'hc8\n# out: y=16\n# out: y={}\n",
        "x=16 expected y=16 got y=16\nx=200 expected y=200 got y={}\n",
        "'{{x:16, y:16}}\n{{'x': 200, 'y': {}}}\n",
        'x=x"10" y=16#10#\nx=b"11001000" y=10#{}#\n',
        "\x1b[32mx=16 y=16 error=3\x1b[0m\nx=200 y={} expected 200\nUVM_ERROR : 0\n0 errors, no mismatches\n",
        "x y\n0b10000 1.6000000e+01\n0b11001000 {}.0\n",
        "Sample in Buffer,x[7:0],y[7:0]\nRadix - UNSIGNED,HEX,UNSIGNED\n0,10,16\n1,c8,{}\n",
        "time unit: ns, u|x[7..0], u|y[7..0], \n0, X, X, \n1, 16, 16, \n2, 200, {}, \n",
        " ps    /x\n  delta    /y\n 0 +0  16  16\n 5 +0 200  16\n 5 +1 200 {}\n",
    ],
    ids=[
        "pairs",
        "pairs on two lines",
        "expected and got",
        "structs",
        "VHDL",
        "counts of errors",
        "literals",
        "ILA",
        "SignalTap",
        "list",
    ],
)
def test_a_log_has_the_same_forms(model, text):
    for last, passes in ((200, True), (201, False)):
        Path("run.log").write_text(text.format(last))
        result = hw.check(model(), log="run.log", no_score=True)
        assert (result.count, result.passed) == (2, passes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x=1 y=1\nx=2\n", "line 2: this value of x has no value of y to go with it"),
        ("x=1 y=1\nx[1]=2 y[1]=9\n", r"line 2: this gives a value for x\[1\]"),
        ("x=1 y=1\n" * 6000 + "out_y=9\n", "line 6001: out_y is cut short here, or has another form"),
        ("x=1 expected y=1 got=9\n", "expected_y, got"),
        ("x y\n1 1\nWARNING: tb.v:3: a net floats 7 99\n", "line 3: 7 fields where the table has 2 columns"),
        ("x y\n1 1\ny x\n2 2\n", "line 3: this header has another order"),
        ("x=1 y=1 expected, got 9\n", "the design's y could be y or got; name the design's column"),
        ("x=1 expected -> y=1 ; actual -> 9\n", "no column for y .* expected_y, actual"),
        ("x=1 predicted value of y=1\n", "no column for y"),
        ("x=1 u_golden.y=1\n", "u_golden.y seems to be the bench's own value of y"),
        ("x=1 y=1 f=1\nx=2 y=2 f=2\nx=3 y=3 f=3\nx=4 y=4 f=9\n", "line 4: the columns y and f are mostly equal"),
        ("UVM_INFO @ 1: env [EXPECTED] y=1\nx=1 dout=9\n", "no column for y"),
        ("x y y_dut\n1 1 9\n", "could be y or y_dut"),
        ("x y\n1 1\ntest2: x=2 y=9\n", "line 3: this gives a value for x outside the table"),
        ("x=1 y=1\nx=1 y=1\nx y\n2 9\n", "line 4: these values are not in the form name=value"),
        ("x=1 y=1\nx: 2 y: 9\n", "line 2: these values are not in the form name=value"),
        ("y x t\n1 1 5\nno response 33 30\n", "line 3: 4 fields where the table has 3 columns"),
        ("t,x,y\n0,1,1\n1,(56),(56)\n", "line 3: '.56.' in x is not a raw integer"),
        ("t,x,y\n0,1,1\n1,none,none\n", "line 3: 'none' in x is not a raw integer"),
        ("x y\n12 12\n1E3 1000\n200 200\n", "numbers of x such as 1e3 could be hex or decimal"),
    ],
    ids=lambda value: value[:24],
)
def test_a_log_in_doubt_is_refused(model, text, message):
    Path("run.log").write_text(text)
    with pytest.raises(hw.HwmodelError, match=message):
        hw.check(model(**WIDE), log="run.log")


@pytest.mark.parametrize("form", ["{},{},{}", "{} {} {}", "'{{{}, {}, {}}}", "[{}, {}, {}]", "{};{};{}"])
@pytest.mark.parametrize(("last", "passes"), [(6, True), (7, False), ("x", False)])
def test_every_value_of_a_list_in_a_log_is_checked(model, form, last, passes):
    Path("run.log").write_text(f"x={form.format(117, 5, 6)} y={form.format(117, 5, last)} state=idle seed=3\n")
    result = hw.check(model(**RGB), log="run.log", no_score=True)
    assert (result.count, result.passed) == (1, passes)
    assert "not used: seed" in result.notes[0]


@pytest.mark.parametrize("rows", ["x=1 y=1\n", "x y\n1 1\n"])
@pytest.mark.parametrize(
    "report",
    [
        "FATAL: tb.sv:7: the result is wrong",
        "UVM_ERROR sb.sv(9) @ 5: sb [CMP] bad result",
        "tb.vhd:20:5:@5ns:(assertion failure): stop",
        "Error at 0 ns: a timeout",
        "UVM_ERROR :    3",
    ],
)
def test_a_log_that_reports_an_error_in_place_of_a_row_fails(model, rows, report):
    Path("run.log").write_text(f"Loading error_free.sv\n{rows}{report}\n")
    result = hw.check(model(), log="run.log", no_score=True)
    assert not result.passed
    assert f"reports an error on line {rows.count(chr(10)) + 2}" in result.failure


def test_a_list_that_is_cut_short_is_refused(model):
    Path("run.log").write_text("x=[1, 2, 3] y=[1, 2, 3]\nx=[4, 5")
    with pytest.raises(hw.HwmodelError, match="line 2: x is cut short"):
        hw.check(model(**RGB), log="run.log")


@pytest.mark.parametrize(
    ("header", "message"), [("expected got", r"as in y\.txt:got"), ("time expected", "bench's own")]
)
def test_a_dump_is_not_taken_from_the_expected_column(model, header, message):
    Path("y.txt").write_text(f"{header}\n7 7\n")
    with pytest.raises(hw.HwmodelError, match=message):
        hw.check(model(), {"x": [7], "y": "y.txt"})


def test_a_port_may_have_a_name_that_benches_use(tmp_path):
    model = hw.datapath(lambda d: d.output(d.input("ref", "u8/0", shape=2).sum(), "result"))
    (tmp_path / "run.log").write_text("ref[0]=1 ref[1]=200 result=201\n")
    assert hw.check(model, log=tmp_path / "run.log", no_score=True).passed
