"""The twin itself: the state that a site's journal lines add up to."""
