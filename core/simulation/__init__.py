"""Monte Carlo simulation of how a plan or a dispatch rule fares when work, breakdowns and deliveries vary."""
