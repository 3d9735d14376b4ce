"""The methods of the APEX paper and the library algorithms that it compares; see docs/methods.md."""
