"""Monte Carlo: the shop floor under sampled durations, breakdowns and deliveries."""
