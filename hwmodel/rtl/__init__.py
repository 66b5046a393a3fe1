"""What the RTL side gets: a pack's testbench and README, and simulator runs."""
