"""What the methods are called. Reading this loads no kernel."""

#: Each letter after the x is a phase: policy search (h), tree search (t) or schedule evolution (e).
NATIVE = ("xg", "xh", "xt", "xe", "xht", "xhe", "xte", "xhte")
EXTERNAL = ("nsga2", "spea2", "moead", "smsemoa")

#: The paper's allowance, which holds where no limit is given.
EVALUATIONS = 1_000


def plain_name(name: str) -> str:
    """As a method is listed here, however the literature spells it."""
    return "".join(filter(str.isalnum, name.lower())).replace("nsgaii", "nsga2")
