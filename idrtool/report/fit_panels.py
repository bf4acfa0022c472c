"""Panels that show a fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from idrtool import curves
from idrtool.arrays import Floats
from idrtool.model.idr import global_idr
from idrtool.model.marginal import pseudo_data
from idrtool.model.mixture import Sample
from idrtool.model.ranks import rank_scores
from idrtool.model.simulation import Setting, draw_latent
from idrtool.report.agreement_panels import THOUSANDS
from idrtool.report.canvas import BLUE, GREY, INK, ORANGE, legend, say, series_style
from idrtool.report.cloud import cloud
from idrtool.result import Fit

_NO_FIT = "There are too few matched rows for a fit."
# The radius, in standard deviations, that holds 90% of a normal in two dimensions.
_RADIUS = 2.146


def thinned(values: Floats) -> tuple[Floats, Floats]:
    """A long rising curve at a few hundred of its points, which are counted from 1."""
    at = np.unique(np.linspace(0, len(values) - 1, 400).astype(np.int64))
    return at + 1.0, values[at]


def selection(axes: Axes, fits: Mapping[str, Fit], filtered: bool = False) -> None:
    """IDR against the number of rows selected, for named fits with one threshold."""
    axes.set_title("IDR of the selected peaks")
    entries: list[tuple[Artist, str]] = []
    threshold = next(iter(fits.values())).threshold
    for i, (name, fit) in enumerate(fits.items()):
        local = np.sort(fit.local_idr[~np.isnan(fit.local_idr)])
        if len(local):
            known = global_idr(local)
            style, passing = series_style(i), fit.n_passed
            entries.append(
                (axes.plot(*thinned(known), lw=1.8, **style)[0], f"{name}: {passing:,} pass")
            )
            axes.plot(passing, threshold, "o", c=style["color"], ms=5)
    if not entries:
        return say(axes, "No IDR is given, as the verdict is fail.")
    entries.append((axes.axhline(threshold, c=GREY, ls=":", lw=1.3), f"threshold {threshold:g}"))
    legend(axes, entries, "upper left" if len(fits) == 1 else "best")
    axes.xaxis.set_major_formatter(THOUSANDS)
    axes.locator_params("x", nbins=5)
    label = "Peaks selected, best first" + ", before filters" * filtered
    axes.set(xlabel=label, ylabel="IDR", xlim=(0, None), ylim=(0, None))
    return None


def components(axes: Axes, fit: Fit) -> None:
    axes.set_title("Fitted components")
    if fit.parameters is None:
        return say(axes, _NO_FIT)
    pi, mu, sigma, rho = fit.parameters
    sample = Sample.exact(rank_scores(fit.scores[fit.fitted]))
    z = pseudo_data(sample.logits, fit.parameters)[sample.levels]
    cloud(axes, z[0], z[1])
    along, across = (2 * _RADIUS * sigma * (1 + sign * rho) ** 0.5 for sign in (1, -1))
    signal = Ellipse((mu, mu), along, across, angle=45, fill=False, ec=BLUE, lw=2)
    noise = Ellipse((0, 0), 2 * _RADIUS, 2 * _RADIUS, fill=False, ec=ORANGE, lw=2, ls="--")
    entries = [(signal, f"signal ({pi:.0%})"), (noise, f"noise ({1 - pi:.0%})")]
    legend(axes, [(axes.add_patch(patch), label) for patch, label in entries], "upper left")
    limits = (min(z.min(), -_RADIUS) - 0.2, max(z.max(), _RADIUS) + 0.2)
    axes.set(xlim=limits, ylim=limits)
    axes.set(xlabel="Latent score in one replicate", ylabel="Latent score in another")
    return None


def predicted_agreement(axes: Axes, fit: Fit) -> None:
    axes.set_title("Model against data")
    if fit.parameters is None:
        return say(axes, _NO_FIT)
    m = fit.scores.shape[1]
    drawn, _ = draw_latent(Setting(fit.parameters), 100_000, m, np.random.default_rng(0))
    data, model = curves.correspondence(fit.scores[fit.fitted]), curves.correspondence(drawn)
    entries: list[tuple[Artist, str]] = [
        (axes.plot(data.t, data.psi / data.t, c=BLUE, lw=2)[0], "data"),
        (axes.plot(model.t, model.psi / model.t, c=INK, ls="--", lw=1.3)[0], "fitted model"),
        (axes.plot(model.t, model.t ** (m - 1), c=GREY, ls=":", lw=1.3)[0], "no agreement"),
    ]
    legend(axes, entries, "lower right")
    axes.set(xlabel="Top share t of each list", ylabel="Part of that top that is shared")
    axes.set_ylim(0, 1.02)
    return None
