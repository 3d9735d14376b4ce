"""Why work is where it is in a plan. It is read from the plan's times alone, whatever search made it."""
