"""Builds the graph model of a problem around one of its plans, for the kernels of `core.kernels.graph`.

A graph model shows machines and pools with their calendars, changeovers by family, stock and deliveries,
minimum lags, deadlines, pins, the released plan and the built-in measures. It keeps the plan's routes, and
leaves out additional resources, maximum lags, policies and extensions. So only the decoder's score of a plan
ever counts. Begin with `mapping`.
"""
