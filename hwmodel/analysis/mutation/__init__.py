"""The slips that an RTL author makes, as rewrites of a netlist: to aim vectors, score them and explain a dump."""
