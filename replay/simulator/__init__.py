"""A simulated shop floor, a generated factory, and the comparison of planners on them."""
