"""Small datapaths for the designs in this folder, which are there for their interfaces."""

import hwmodel as hw


@hw.datapath
def increment(d):
    d.output((d.input("x", "u8/0") + 1).cast("y", "u9/0"))


@hw.datapath
def gray(d):
    rgb = d.input("rgb", "u8/0", shape=(3,))
    total = (rgb * d.constant("weights", [1, 3, 8])).sum().named("total")
    d.output((total / 16).cast("y", "u8/0", round="floor"))


@hw.datapath
def triple(d):
    d.output((d.input("x", "s8/0", shape=(4, 4)) * 3).cast("y", "s10/0"))


@hw.datapath
def scale(d):
    x = d.input("x", "s6/0", shape=(4, 4))
    product = (x * d.input("gain", "u3/0", shape=(4, 4))).cast("product", "s9/0")
    d.output((product + d.input("bias", "s4/0", shape=(4,))).cast("y", "s10/0"))


@hw.datapath
def brighten(d):
    x = d.input("x", "s8/0", shape=(4, 4))
    doubled = (x * 2).cast("doubled", "s9/0")
    d.output((doubled + d.input("level", "u4/0")).cast("y", "s12/0"))
    d.output(x.max().cast("peak"))


@hw.datapath
def dot(d):
    products = (d.input("x", "u4/0", shape=(2,)) * d.input("k", "u4/0", shape=(2,))).cast("products", "u8/0")
    d.output(products.sum().cast("y", "u9/0"))


@hw.datapath
def signed_sum(d):
    total = d.input("x", "u8/0", shape=(2, 2)).sum()
    d.output(hw.select(d.input("negate", "u1/0") == 1, -total, total).cast("y", "s12/0"))
    d.output((total > 510).cast("bright", "u1/0"))
