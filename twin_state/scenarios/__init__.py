"""A planner's scenarios and revisions of the rules, which never touch the observed state."""
