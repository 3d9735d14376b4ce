"""Decides whether the released plan holds, what to propose, and what an approval releases."""
