"""How counts scatter about a model's values. The scatter's own size is fitted for each run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln, xlogy

from denguekit.core.arrays import Array

KINDS = ("negative-binomial", "poisson", "least-squares")
SIZES = (1e-2, 1e6)  # of the negative binomial; the larger is as good as Poisson
_FLOOR = 1e-6  # a model with no cases is then unlikely, not impossible


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`means` are (run, period), and `scatter` is (run, 1): the size k, or the variance."""

    kind: str
    counts: Array

    @property
    def fits_scatter(self) -> bool:
        return self.kind != "poisson"

    def allowed(self, means: Array) -> Array:
        return means if self.kind == "least-squares" else means.clip(0) + _FLOOR

    def scatter(self, means: Array, halvings: int = 22) -> Array:
        y = self.counts
        if self.kind != "negative-binomial":
            return ((y - means) ** 2).mean(axis=1, keepdims=True) + 1e-14 * (1 + (y**2).mean())
        values, repeats = np.unique(y, return_counts=True)
        low, width = np.full((len(means), 1), np.log(SIZES[0])), np.log(SIZES[1] / SIZES[0])
        for _ in range(halvings):
            width /= 2
            k = np.exp(low + width)
            slope = (digamma(values + k) - digamma(k)) @ repeats
            slope += ((means - y) / (k + means) - np.log1p(means / k)).sum(axis=1)
            low += width * (slope[:, None] > 0)
        return np.exp(low + width / 2)

    def variance(self, means: Array, scatter: Array) -> Array:
        if self.kind == "least-squares":
            return scatter + 0 * means
        return means if self.kind == "poisson" else means + means**2 / scatter

    def cost(self, means: Array, scatter: Array) -> Array:
        """The negative log-likelihood; infinite for a run that failed."""
        y, k = self.counts, scatter
        if self.kind == "least-squares":
            terms = (np.log(2 * np.pi * scatter) + (y - means) ** 2 / scatter) / 2
        elif self.kind == "poisson":
            terms = means - xlogy(y, means) + gammaln(y + 1)
        else:
            terms = gammaln(k) + gammaln(y + 1) - gammaln(y + k)
            terms += k * np.log1p(means / k) + y * np.log1p(k / means)
        return np.nan_to_num(terms.sum(axis=1), nan=np.inf, posinf=np.inf)

    def reach(self, estimated: int) -> float:
        """The root of twice the rise in cost at the ends of a 95% interval.

        Where the scatter is fitted too, Student's t replaces the normal, as is exact for a line.
        """
        from scipy.special import ndtri, stdtrit

        number, freedom = len(self.counts), len(self.counts) - estimated
        if not self.fits_scatter:
            return float(ndtri(0.975))
        return float(np.sqrt(number * np.log1p(stdtrit(freedom, 0.975) ** 2 / freedom)))
