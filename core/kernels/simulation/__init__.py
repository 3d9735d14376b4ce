"""The kernels of the Monte Carlo simulation run a shop with random durations, breakdowns and delays."""
