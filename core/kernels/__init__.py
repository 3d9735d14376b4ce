"""Compiled code. Every function here works on arrays that its caller allocated."""
