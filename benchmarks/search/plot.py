"""Quality against time."""

from pathlib import Path

import matplotlib

from benchmarks.search.report import CURVES


def draw(path: Path) -> None:
    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(
        1, len(CURVES), figsize=(5 * len(CURVES), 3.6), squeeze=False, layout="tight"
    )
    for panel, (title, lines) in zip(panels[0], CURVES.items(), strict=True):
        for (name, points), marker in zip(lines.items(), "os", strict=True):
            panel.plot(*zip(*points, strict=True), marker=marker, label=name)
        panel.set(xscale="log", xlabel="time limit, seconds", ylabel="%", ylim=(0, None))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set_title(title, fontsize=10)
        panel.grid(alpha=0.3)
        panel.legend()
    figure.savefig(path, dpi=110, metadata={"Software": None})
