"""The signals that a dispatch policy sees of waiting work, and the tables that hold a policy for the kernels.

docs/methods.md describes each signal. A policy has a *rule* for each stage of the plant. A rule is a row of
numbers: a weight for each signal, a bend for each, a weight for each signal of a mode, and two settings.
"""

import numpy as np

from core.kernels.bundle import Bundle
from core.kernels.layout import Numbers, Records, record

#: The signals that are known before dispatching begins, in the order of `CompiledPolicy.features`.
FIXED_SIGNALS = (
    *("work", "remaining_work", "operations_left", "next_work", "back_loading", "work_share", "flexibility"),
    *("priority", "work_per_priority", "remaining_per_priority", "due", "latest_start", "no_deadline"),
    "released_start",
)
SIGNALS = (
    *FIXED_SIGNALS,
    *("arrival", "chance", "extension", "extra_work", "cost", "idle", "slack", "critical_ratio"),
    *("setup", "transition_cost", "next_queue", "starving", "early_starving", "blocking"),
)
MODE_SIGNALS = ("finish", "work", "cost", "setup", "transition_cost", "queue", "demand", "moved")
RULE_SETTINGS = ("patience", "fussiness")

FIXED_COUNT = len(FIXED_SIGNALS)

# The places in a rule: of the weights of the other signals, ...
ARRIVAL, CHANCE, EXTENSION, EXTRA_WORK, COST, IDLE, SLACK, CRITICAL_RATIO = range(
    FIXED_COUNT, FIXED_COUNT + 8
)
SETUP, TRANSITION_COST, NEXT_QUEUE, STARVING, EARLY_STARVING, BLOCKING = range(FIXED_COUNT + 8, len(SIGNALS))
# ... of the first bend, ...
BENDS = len(SIGNALS)
# ... of the weights of the signals of a mode, ...
MODE_WEIGHTS = 2 * len(SIGNALS)
BY_FINISH, BY_WORK, BY_COST, BY_SETUP, BY_TRANSITION_COST, BY_QUEUE, BY_DEMAND, BY_MOVED = range(
    MODE_WEIGHTS, MODE_WEIGHTS + len(MODE_SIGNALS)
)
# ... and of the settings.
PATIENCE = BY_MOVED + 1
FUSSINESS = PATIENCE + 1
RULE_WIDTH = FUSSINESS + 1

#: What a policy knows of an operation. The fields from `arrival` on change during a dispatch.
OPERATION_STATE = record(
    "rule",  # Where the rule of its stage begins in `CompiledPolicy.rules`.
    "resource work",  # These are of its quickest mode.
    "share",  # That work divided by the number of modes that are as quick. Each adds this to a load.
    "tail",
    "latest",  # Its latest start.
    "next_resource",  # The resource of the next operation in its tail, or NONE.
    "arrival",
    "is_early",  # Whether it has joined the queues before its arrival.
    "has_queued",  # Whether its shares have been added to the queues' loads.
    floats="score",  # The part of its score that does not change while it waits.
)

#: The shares of work that fall to a resource.
LOAD = record(
    "queue",  # Those of the operations that are waiting.
    "demand",  # Those of all the operations that are not placed.
    "total",  # Those of all operations.
    "booked_until",  # Under a common job order, the jobs ranked so far keep it busy until then.
)

#: The work and the cost of a changeover, each over the mean of the changeovers that have any.
CHANGEOVER_SIZE = record(floats="work cost")

#: The random noise that is added to each score during one part of a dispatch.
NOISE = record("seed", floats="size")

#: The state of a dispatch as a whole.
DISPATCH_STATE = record(
    "seed",  # This is for the signal `chance`.
    "part",  # The row of `CompiledPolicy.noise` that applies now.
    "demand",  # The sum over all resources.
    floats="progress",  # The share of the operations that have been placed.
)


class CompiledPolicy(Bundle):
    """A dispatch policy in the terms of one model, with its working memory."""

    #: The rules of all stages, end to end.
    rules: Numbers
    #: A dispatch is cut into equal parts, and each has a row.
    noise: Records
    #: Only its first row is used.
    dispatch_state: Records
    #: The values of the fixed signals, operation by operation.
    features: Numbers
    operation_states: Records
    #: For each resource.
    loads: Records
    changeover_sizes: Records
    #: The units of the signals: the means of an operation's least work, of its tail, and of a mode's cost.
    mean_work: float
    mean_tail: float
    mean_cost: float


#: A placeholder of the right type, for a dispatch by fixed urgencies.
NO_POLICY = CompiledPolicy(
    rules=np.zeros(0),
    noise=np.zeros(0, NOISE),
    dispatch_state=np.zeros(0, DISPATCH_STATE),
    features=np.zeros(0),
    operation_states=np.zeros(0, OPERATION_STATE),
    loads=np.zeros(0, LOAD),
    changeover_sizes=np.zeros(0, CHANGEOVER_SIZE),
    mean_work=1.0,
    mean_tail=1.0,
    mean_cost=1.0,
)
