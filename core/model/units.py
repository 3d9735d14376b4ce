"""Units that the model and the kernels share. The kernels are compiled again whenever this file changes."""

#: Rates are counted in millionths, so that work adds up exactly.
FULL_RATE = 10**6
