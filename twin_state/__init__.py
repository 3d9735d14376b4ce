"""The twin: a pure fold over a site's journal. It does no I/O and reads no clock."""
