"""Our figures beside the paper's and its theorems', as Markdown tables and as a CSV file of every sample size."""

import csv
import math

import numpy as np
from scipy.stats import norm

from benchmarks.paper.cases import METHODS, SIZES, all_cases, fixed_shifts, normal_variance, published, tabulated_cases
from benchmarks.paper.experiments import COMPARED, MINIMAX_ROOTS, MINIMAX_SAMPLES

TARGET = 1.5
_N = int(SIZES[-1])


def variance(values):
    return values.var(axis=0, ddof=1)


def mean_square_error(values, exact):
    return np.square(values - exact).mean(axis=0)


def markdown(found, held):
    sections = (_adaptive, _crude, _books, _fixed, _minimax, _cvar)
    return "\n\n".join([*(section(found) for section in sections), _coverage(found, held)]) + "\n"


def write_csv(found, path):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["law", "p", "sampler", "method", "samples", "variance", "mse", "paper", "theorem"])
        for case, method in _runs():
            for sampler in ("adaptive", "crude"):
                values = found[case.name, sampler, method]
                ours = variance(values), mean_square_error(values, case.exact)
                others = published()[case.name, sampler, method], case.theorem(method, sampler) / SIZES
                for size, *figures in zip(SIZES, *ours, *others, strict=True):
                    writer.writerow([case.law, case.p, sampler, method, size, *(f"{x:.3e}" for x in figures)])


def _runs():
    return [(case, method) for case in tabulated_cases() for method in METHODS]


def _last(found, case, sampler, method):
    return variance(found[case.name, sampler, method])[-1]


def _paper(case, sampler, method):
    return published()[case.name, sampler, method][-1]


def _table(title, header, rows):
    def line(cells):
        return "| " + " | ".join(cell if isinstance(cell, str) else f"{cell:.2e}" for cell in cells) + " |"

    return "\n".join([f"### {title}", "", line(header), "|" + "---|" * len(header), *map(line, rows)])


def _adaptive(found):
    rows, ratios = [], []
    for case, method in _runs():
        paper = _paper(case, "adaptive", method)
        ours, defaults = (_last(found, case, sampler, method) for sampler in ("adaptive", "defaults"))
        theorem = case.theorem(method, "adaptive") / _N
        mse = mean_square_error(found[case.name, "adaptive", method], case.exact)[-1]
        compared = [ours, f"{ours / paper:.2f}", mse, defaults, f"{defaults / paper:.2f}"]
        rows.append([case.name, method, theorem, paper, *compared])
        ratios.append((ours / paper, defaults / paper))
    header = ["Case", "Method", "Theorem", "Paper", "Paper's settings", "÷ paper", "MSE", "Defaults", "÷ paper"]
    verdicts = [
        f"{name}: {np.sum(column <= TARGET)} of {len(column)} are at most {TARGET} times the paper's; "
        f"the median ratio is {np.median(column):.2f} and the largest {column.max():.2f}."
        for name, column in zip(("The paper's settings", "Default settings"), np.transpose(ratios), strict=True)
    ]
    return "\n".join([_table(f"Variance at {_N:,} samples, with importance sampling", header, rows), "", *verdicts])


def _crude(found):
    rows = []
    for case, method in _runs():
        paper, ours = _paper(case, "crude", method), _last(found, case, "crude", method)
        gains = paper / _paper(case, "adaptive", method), ours / _last(found, case, "adaptive", method)
        rows.append([case.name, method, case.theorem(method, "crude") / _N, paper, ours, *(f"{x:,.0f}" for x in gains)])
    header = ["Case", "Method", "Theorem", "Paper", "Ours", "Reduction, paper", "Reduction, ours"]
    return _table(f"Variance at {_N:,} samples, without importance sampling", header, rows)


def _books(found):
    rows = []
    for long in (case for case in all_cases() if case.law == "portfolio"):
        short = next(case for case in all_cases() if (case.law, case.p) == ("short book", long.p))
        crude, adaptive = (_paper(long, sampler, "saa") for sampler in ("crude", "adaptive"))
        rows.append([str(long.p), "paper's table", "", "", crude, adaptive])
        for name, case in (("long", long), ("short", short)):
            measured = (_last(found, case, sampler, "saa") for sampler in ("crude", "adaptive"))
            rows.append([str(case.p), name, f"{case.exact:.1f}", case.theorem("saa", "crude") / _N, *measured])
    header = ["Level", "Book", "Exact VaR", "Crude, theorem", "Crude, measured", "Twisted, measured"]
    return _table(f"The long and the short book: variance of SAA at {_N:,} samples", header, rows)


def _fixed(found):
    case = next(case for case in all_cases() if case.name == COMPARED)
    rows = [
        [name, shown, normal_variance(shift, case.exact) / _N, *(_last(found, case, name, m) for m in METHODS)]
        for name, shown, shift in [
            ("adaptive", "the running estimate", case.exact),
            *((name, f"{shift:.2f}", shift) for name, shift in fixed_shifts(case.exact).items()),
            ("crude", "0", 0.0),
        ]
    ]
    header = ["Sampler", "Mean", "Theorem", *METHODS]
    return _table(f"Adaptive and fixed samplers: variance at {_N:,} samples, {COMPARED}", header, rows)


def _minimax(found):
    rows = []
    for i, q in enumerate(MINIMAX_ROOTS):
        row = [f"{q:g}", f"{norm.sf(q):.2g}"]
        for name, shift in (("adaptive", q), ("minimax", fixed_shifts(q)["minimax"])):
            measured = MINIMAX_SAMPLES * variance(found["range", name, "saa"])[i]
            row += [f"{normal_variance(shift, q):.3g}", f"{measured:.3g}"]
        rows.append(row)
    header = ["Root", "Tail", "Adaptive, theorem", "Adaptive, measured", "Minimax, theorem", "Minimax, measured"]
    return _table(f"The worst case: n × variance of SAA at {MINIMAX_SAMPLES:,} samples", header, rows)


def _cvar(found):
    rows = []
    for case in all_cases():
        if case.cvar is not None:
            crude, ours = (_last(found, case, sampler, "cvar") for sampler in ("crude", "adaptive"))
            mean = found[case.name, "adaptive", "cvar"][:, -1].mean()
            variances = case.crude_cvar_variance / _N, crude, ours
            rows.append([case.name, f"{case.cvar:.3f}", f"{mean:.3f}", *variances, f"{crude / ours:,.0f}"])
    header = ["Case", "Exact CVaR", "Mean estimate", "Crude, theorem", "Crude, measured", "Twisted", "Reduction"]
    return _table(f"Variance of CVaR at {_N:,} samples", header, rows)


def _coverage(found, held):
    quantiles = [np.concatenate([found[case.name, "covered", m] for case in tabulated_cases()]) for m in METHODS]
    outcomes = {"Quantiles: every case, default settings": quantiles}
    outcomes |= {quantity: [held[quantity, m] for m in METHODS] for quantity, _ in held}
    rows = []
    for quantity, by_method in outcomes.items():
        runs = len(by_method[0])
        noise = f"{math.sqrt(0.95 * 0.05 / runs):.1%}"
        rows.append([quantity, f"{runs:,}", *(f"{hits.mean():.1%}" for hits in by_method), noise])
    return _table("Coverage of 95% intervals", ["Quantity", "Runs", *METHODS, "Standard error"], rows)
