"""The engines of the default search. Each module holds one algorithm."""
