"""The values 16, 42, 255 and 7 of a port `x`, in every form of file."""

import io

import numpy as np
from scipy.io import savemat

SOURCE = """
import hwmodel as hw

@hw.datapath
def same(d, format="u8/0", size=1):
    x = d.input("x", format, shape=() if size == 1 else size)
    d.output(x.cast("y", format))
"""
VALUES = [16, 42, 255, 7]


def record(address, data, kind=0):
    """A line of Intel HEX."""
    fields = bytes([len(data), address >> 8, address % 256, kind, *data])
    return f":{fields.hex().upper()}{-sum(fields) % 256:02X}\n"


def mat_file(compressed=False, **variables):
    savemat(file := io.BytesIO(), variables, do_compression=compressed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # Without the date.


END = ":00000001FF\n"
MIF = "WIDTH=8;\nDEPTH=4;\nADDRESS_RADIX=UNS;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n{}\nEND;\n"
MEM_SAVE = "// instance=/tb/ram\n// format={} addressradix={} dataradix={} version=1.0 wordsperline=2\n"
ILA = "Sample in Buffer,Sample in Window,TRIGGER,u0/x[7:0],valid\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{},HEX\n"


def ila(radix, spelling):
    return ILA.format(radix) + "".join(f"{i},{i},0,{value:{spelling}},1\n" for i, value in enumerate(VALUES))


def signaltap(has_bus):
    names = ["top:u0|x[7..0]"] if has_bus else []
    names += [f"top:u0|x[{bit}]" for bit in range(8)]
    rows = [f"time unit: ns, {', '.join(names)}, ", "0, " + "X, " * len(names)]
    for time, value in enumerate(VALUES, 1):
        bus = f"{value:02X}h, " if has_bus else ""
        rows.append(f"{time}, {bus}{', '.join(reversed(f'{value:08b}'))}, ")
    return "Groups:\n\nData:\n" + "\n".join(rows) + "\n"


FILES = {
    "hex.coe": "; a ROM\nmemory_initialization_radix = 16; hex\nmemory_initialization_vector =\n10, 2a,\n; half\nff 7;",
    "filter.coe": "Radix = 10;\nCoefficient_Width = 9;\nCoefData = 16,42,255,7;\n",
    "one_line.coe": "memory_initialization_radix=2; memory_initialization_vector=10000 101010 11111111 111;\n",
    "ranges.mif": "% two\nlines %\n" + MIF.format("[0..3] : FF; -- fill\n3 : 7;\n0 : 10 2A;"),
    "octal.mif": MIF.format("0:20; 1:52; 2:377; 3:7;").replace("HEX", "OCT").lower(),
    "signed.mif": MIF.format("[0..3] : 16 42 -1 7;").replace("HEX", "DEC"),
    "coregen.mif": "00010000\n00101010\n11111111\n00000111\n",
    "mti.mem": MEM_SAVE.format("mti", "d", "u") + "0:  16  42\n2: 255   7\n",
    "downto.mem": MEM_SAVE.format("mti", "h", "s") + "b: 00000111 11111111\n9: 00101010 00010000\n",
    "readmem.mem": MEM_SAVE.format("hex", "h", "h") + "@0 10 2a\n@2 ff 07\n",
    "list.lst": "  ns   /tb/x\n   delta     /tb/valid\n   0  +0  xx         0\n   0  +1  10         1\n"
    "  10  +0  2a         1\n  20  +0  ff         1\n  30  +0  07         1\n",
    "ila_hex.csv": ila("HEX", "02x"),
    "ila_unsigned.csv": ila("UNSIGNED", "d"),
    "ila_octal.csv": ila("OCTAL", "o"),
    "signaltap_bus.csv": signaltap(has_bus=True),
    "signaltap_bits.csv": signaltap(has_bus=False),
    "bytes.hex": record(0, [0, 0], 4) + record(0, VALUES[:3]) + record(3, VALUES[3:]) + END,
    "words.hex": "".join(record(i, [0, value]) for i, value in enumerate(VALUES)) + END,
    "ascii.txt": "".join(f"   {value:.7e}\n" for value in VALUES),
    "matlab.mat": mat_file(x=np.array(VALUES, float), other=1.5),
    "compressed.mat": mat_file(True, title="a ramp", x=np.array(VALUES, np.int16)),
    "series.csv": ",0\n0,16\n1,42\n2,255\n3,7\n",
    "frame.csv": ",x,note\n0,16,a b\n1,42,\n2,255,\n3,7,\n",
    "literals.txt": "8'h10 'd42\n8'b1111_1111 8'o7\n",
    "binary.txt": "0b10000\n0b101010\n0b11111111\n0b111\n",
    "pairs.log": "VCD info: opened\nt=0 x=10 v=1\nt=5 x=2a v=1\nWarning: 3 nets\nt=9 x=ff v=1\nt=12 x=07 v=1\n",
    "questa.log": "# run -all\n# x = 16\n# x = 42\n# x = 255\n# x = 7\n# Errors: 0, Warnings: 0\n",
    "colons.log": "[5] x: 16, max: 3\n[6] x: 42, max: 3\n[7] x: 255, max: 3\n[8] x: 7, max: 3\n",
    "title.txt": "sample\n16\n42\n255\n7\n",
    "adc.txt": "adc\n16\n42\n255\n7\n",
    "named_times.csv": "time,dout\n0,16\n10,42\n20,255\n30,7\n",
    "commented_times.txt": "# time x\n0 16\n10 42\n15 255\n30 7\n",
    "bare_times.txt": "0 16\n10 42\n20 255\n30 7\n",
    "times_with_units.txt": "5 ns 10\n7 ns 2a\n20 ns ff\n31 ns 07\n",
}


def content(name):
    data = FILES[name]
    return data if isinstance(data, bytes) else data.encode()
