"""The planning loop against dispatch rules, on simulated shops at which orders keep arriving."""
