"""The twin: a pure fold over one site's journal, and the decisions that add to that journal."""
