"""The names of the methods. Importing this module loads no kernel, so the command line can list them."""

#: Each letter after the x is a phase: greedy construction (g), policy search (h), tree search (t) or schedule
#: evolution (e).
PAPER_METHODS = ("xg", "xh", "xt", "xe", "xht", "xhe", "xte", "xhte")
#: The algorithms that come from pymoo.
PYMOO_METHODS = ("nsga2", "spea2", "moead", "smsemoa")

#: The search budget of the APEX paper, which applies where no limit is given.
DEFAULT_EVALUATIONS = 1_000


def canonical_name(name: str) -> str:
    """Returns a method's name as it is listed here, so that "NSGA-II" becomes "nsga2"."""
    return "".join(filter(str.isalnum, name.lower())).replace("nsgaii", "nsga2")
