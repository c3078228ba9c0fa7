"""Variance and mean squared error against sample size, on log scales."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.paper.cases import METHODS, SIZES, all_cases, fixed_shifts, published, tabulated_cases
from benchmarks.paper.experiments import COMPARED
from benchmarks.paper.report import mean_square_error, variance

_COLOURS = dict(zip(METHODS, ("#0072b2", "#d55e00", "#009e73"), strict=True))
_STYLES = {"adaptive": "-", "crude": "--"}
_THEOREM = {"color": "0.5", "linestyle": ":", "linewidth": 1.2}
_PAPER = {"marker": "o", "markersize": 4, "markerfacecolor": "none", "linestyle": "none"}


def draw(found, folder):
    figures = {
        "variance": _every_case(found, squared_error=False),
        "mse": _every_case(found, squared_error=True),
        "samplers": _samplers(found),
        "cvar": _cvar(found),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"paper-{name}.png", dpi=80)


def _grid(rows, columns, titles, label):
    figure = Figure(figsize=(4 * columns, 3 * rows + 0.6), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel, title in zip(panels, titles, strict=False):
        panel.set(xscale="log", yscale="log", title=title)
        panel.set_xticks(SIZES[::2], [f"{size:,}" for size in SIZES[::2]])
        panel.minorticks_off()
        panel.grid(color="0.92")
    for panel in panels[len(titles) :]:
        panel.axis("off")
    figure.supxlabel("Samples")
    figure.supylabel(label)
    return figure, panels


def _every_case(found, *, squared_error):
    cases = tabulated_cases()
    figure, panels = _grid(4, 3, [case.name for case in cases], "Mean squared error" if squared_error else "Variance")
    for panel, case in zip(panels, cases, strict=False):
        for sampler, style in _STYLES.items():
            panel.plot(SIZES, case.theorem("saa", sampler) / SIZES, **_THEOREM)
            for method, colour in _COLOURS.items():
                values = found[case.name, sampler, method]
                measured = mean_square_error(values, case.exact) if squared_error else variance(values)
                panel.plot(SIZES, measured, style, color=colour)
                if not squared_error:
                    panel.plot(SIZES, published()[case.name, sampler, method], color=colour, **_PAPER)
    key = [
        *(Line2D([], [], color=colour, linewidth=5, label=method.upper()) for method, colour in _COLOURS.items()),
        *(Line2D([], [], color="black", linestyle=style, label=sampler) for sampler, style in _STYLES.items()),
        Line2D([], [], label="theorem for SAA and PR-SA", **_THEOREM),
        *([] if squared_error else [Line2D([], [], color="black", label="paper's tables", **_PAPER)]),
    ]
    panels[-1].legend(handles=key, loc="center", frameon=False, fontsize="large")
    return figure


def _samplers(found):
    case = next(case for case in all_cases() if case.name == COMPARED)
    fixed = {name: f"{name}, fixed at {shift:.2f}" for name, shift in fixed_shifts(case.exact).items()}
    titles = [f"{method.upper()}: {measure}" for measure in ("variance", "MSE") for method in METHODS]
    figure, panels = _grid(2, 3, titles, case.name)
    for method, upper, lower in zip(METHODS, panels[:3], panels[3:], strict=True):
        for sampler, label in {"adaptive": "adaptive", **fixed, "crude": "crude"}.items():
            values = found[case.name, sampler, method]
            upper.plot(SIZES, variance(values), label=label)
            lower.plot(SIZES, mean_square_error(values, case.exact))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _cvar(found):
    cases = [case for case in tabulated_cases() if case.cvar is not None]
    figure, panels = _grid(1, len(cases), [case.name for case in cases], "Variance of CVaR")
    for panel, case in zip(panels, cases, strict=True):
        for sampler, style in _STYLES.items():
            panel.plot(SIZES, variance(found[case.name, sampler, "cvar"]), style, color=_COLOURS["saa"], label=sampler)
        panel.plot(SIZES, case.crude_cvar_variance / SIZES, label="crude, theorem", **_THEOREM)
    panels[0].legend(frameon=False)
    return figure
