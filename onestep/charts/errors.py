"""Charts of how far estimates fall from the truth, and of the intervals around them."""

from collections.abc import Sequence

import numpy as np

from onestep.charts.series import Points, against_n, rate_bars
from onestep.charts.style import SAMPLES, Chart, Style, figure, in_100, line, plain, reference
from onestep.studies.results import Result
from onestep.studies.sampling import NOISE_AWARE, effective_size, relative_error, summary

_NAMES = {"DP": "the private estimate"}


def times_x(result: Result) -> str:
    """Each sample's error as a multiple of X's."""
    ratios = [
        f"{relative_error(result, sample).value:.2f} for {_NAMES.get(sample, sample)}"
        for sample in result.samples("mse")[1:]
    ]
    return (
        f"At n = {result.job.n:,}, the squared error as a multiple of X's is {', '.join(ratios)} "
        f"({result.replicates:,} draws)."
    )


def error_curve(results: Sequence[Result], n: int) -> Chart:
    """Mean squared error against n. The sentence is about size ``n``."""
    series: dict[Style, Points] = {
        SAMPLES[sample]: {result.job.n: summary(result, sample, "mse") for result in results}
        for sample in results[0].samples("mse")
    }
    chosen = next(result for result in results if result.job.n == n)
    return Chart(against_n(series, "Mean squared error", log=True), times_x(chosen))


def sampling_distribution(results: Sequence[Result], index: int) -> Chart:
    """Where the estimates of one parameter fall."""
    (result,) = results
    setting = result.job.setting
    name, truth = setting.family.names[index], setting.truth[index]
    estimates = {s: result[s, "estimate"][:, index] for s in result.samples("estimate")}
    known = {sample: values[np.isfinite(values)] for sample, values in estimates.items()}
    low, high = np.quantile(np.concatenate([[truth], *known.values()]), [0.005, 0.995])
    edges = np.histogram_bin_edges([], 15, (low, high))
    shares = {s: np.histogram(values, edges)[0] / result.replicates for s, values in known.items()}
    chart = figure(f"Estimate of {plain(name)}", "Share of draws")
    middles = (edges[1:] + edges[:-1]) / 2
    chart.add_traces([line(SAMPLES[s], middles, v, marker_size=7) for s, v in shares.items()])
    chart.add_trace(reference("Truth", [truth] * 2, [0, 1.05 * np.max(list(shares.values()))]))
    spreads = ", ".join(
        f"{values.std():.3g} for {_NAMES.get(s, s)}" for s, values in known.items() if len(values)
    )
    return Chart(
        chart.update_yaxes(tickformat=".0%"),
        f"Over {result.replicates:,} draws, the standard deviation of {name} is {spreads}.",
    )


def coverage(results: Sequence[Result]) -> Chart:
    """How often 95% intervals hold the truth."""
    (result,) = results
    found = {s: summary(result, s, "coverage") for s in result.samples("coverage")}
    rates = [(s if "DP" in found else SAMPLES[s].label, s, rate) for s, rate in found.items()]
    sentence = (
        f"Ordinary intervals from X covered the truth {in_100(found['X'].value)} times in 100; "
        f"from Z, {in_100(found['Z'].value)}; from Y, {in_100(found['Y'].value)}."
    )
    if result.samples(NOISE_AWARE):
        aware = summary(result, "DP", NOISE_AWARE)
        rates.append(("Noise-<br>aware", "DP", aware))
        sentence += (
            " They know nothing of the privacy noise. Noise-aware intervals, made from the noisy "
            f"statistic alone, covered it {in_100(aware.value)} times."
        )
    return Chart(rate_bars(rates, "95% intervals that cover", 0.95, 1.04), sentence)


def effective_sizes(results: Sequence[Result]) -> Chart:
    """How many real rows each sample is worth."""
    (result,) = results
    n = result.job.n
    sizes = {sample: effective_size(result, sample) for sample in result.samples("mse")}
    chart = figure("Worth, in real rows", "")
    for sample, (value, se) in sizes.items():
        style = SAMPLES[sample]
        chart.add_bar(
            x=[value],
            y=[style.label],
            name=style.label,
            orientation="h",
            marker={"color": style.colour, "opacity": 0.75},
            error_x={"array": [2 * se], "color": SAMPLES["X"].colour},
        )
    return Chart(
        chart.update_layout(showlegend=False, yaxis_autorange="reversed"),
        f"{n:,} rows of Z are worth {sizes['Z'].value:,.0f} real ones, and {n:,} rows of Y are "
        f"worth {sizes['Y'].value:,.0f}.",
    )
