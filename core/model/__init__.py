"""The problem that is to be planned and the plan that answers it, as plain Python data."""
