"""The names of the measures. docs/model.md defines them."""

#: One lexicographic level: for each measure, its weight over its scale.
Level = dict[str, float]

#: Every plan reports these.
STANDARD = ("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "stability")
#: A plan reports these where an objective names them, and the first wherever a machine has transitions.
FURTHER = (
    "transition_cost",
    *("operation_tardiness", "job_tardiness", "order_tardiness"),
    *("late_operations", "late_jobs", "late_orders"),
    *("operation_flowtime", "order_flowtime", "max_tardiness"),
)
BUILT_IN = STANDARD + FURTHER

#: The measures that are counted in seconds of delay, against which a change of plan can be weighed.
IN_SECONDS = frozenset(name for name in BUILT_IN if name.endswith(("makespan", "flowtime", "tardiness")))
