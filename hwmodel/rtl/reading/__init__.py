"""Reading RTL into a netlist: Yosys gives its cells, which run with numbers for control and symbols for data."""
