"""Explains why work is where it is in a plan, from the plan's times alone and whatever search made it."""
