"""Whether a fit that converges without a warning can be believed, over many samples of many models.

    python tools/simulate_audit.py [--samples 200] [--only WORD ...]

It is seeded, and prints the table of docs/audit.md. A standard error is compared with the spread of the estimates
over all the samples. In a skewed model one sample may honestly say more or less than the average, so an error that is
off by a factor of 2 from that is then compared with its own sample's profile likelihood, and is wrong if it is off
from that too. Parameters that a binding constraint holds are left out. The exit status is 1 if a fit is silently
wrong, or if 2% or more of the regular families' fits get a warning.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from typing import NamedTuple

import numpy as np
from audit_families import FAMILIES, Family

from gausscompat.api.estimates import Estimates
from gausscompat.api.likelihood import maximize
from gausscompat.engine.solver.problem import Array, Mask

FACTOR = 2.0
MOST_FALSE = 0.02
ONE_ERROR = 0.3173  # the alpha of limits that are one standard error each way
NORMAL_RANGE = 2.563  # standard deviations between the 10th and the 90th percentiles


class Trial(NamedTuple):
    fit: Estimates
    is_warned: bool
    errors: Array  # NaN for a parameter that a constraint holds

    @property
    def is_silent(self) -> bool:
        return self.fit.converged and not self.is_warned


class Summary(NamedTuple):
    converged: int
    warned: int
    ratios: Array  # of every standard error to the spread
    off: int  # silent fits with an error far from the spread
    wrong: int  # and from the profile


def trial(family: Family, number: int) -> Trial:
    sample = family.draw(np.random.default_rng([1, number]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = maximize(sample.log_likelihood, sample.start, **sample.options)
    errors = fit.std_errors.to_numpy(copy=True)
    errors[errors == 0] = np.nan
    if fit.multipliers["ge"].any():
        errors[sample.constrained] = np.nan
    return Trial(fit, bool(caught), errors)


def is_off(ratios: Array) -> Mask:
    return (ratios > FACTOR) | (ratios < 1 / FACTOR)


def profile_errors(fit: Estimates) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        limits = fit.limits("likelihood", ONE_ERROR)
    return ((limits.upper - limits.lower) / 2).to_numpy()


def summarize(family: Family, samples: int) -> Summary:
    trials = [trial(family, number) for number in range(samples)]
    converged = [found for found in trials if found.fit.converged]
    low, high = np.percentile([found.fit.params for found in converged], [10, 90], axis=0)
    spread = (high - low) / NORMAL_RANGE
    off = [found for found in trials if found.is_silent and is_off(found.errors / spread).any()]
    wrong = 0
    for found in off:
        # Only a likelihood that is right has a profile to go by. A limit that is missing excuses nothing.
        own = np.nan_to_num(profile_errors(found.fit), nan=np.inf) if "misspecified" not in family.trait else spread
        wrong += bool((is_off(found.errors / spread) & is_off(found.errors / own)).any())
    ratios = np.array([found.errors / spread for found in converged])
    return Summary(len(converged), sum(found.is_warned for found in trials), ratios, len(off), wrong)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the families with one in their names")
    args = parser.parse_args()
    print(
        "| Family | Trait | Code 0 | Warned | Error / spread: 1%, 50%, 99% | Silent and off by 2 | Silent and wrong |"
    )
    print("|---" * 7 + "|")
    wrong = false_warnings = regular_fits = 0
    for family in FAMILIES:
        if not any(word in family.name for word in args.only):
            continue
        found = summarize(family, args.samples)
        ratios = ", ".join(f"{ratio:.2f}" for ratio in np.nanpercentile(found.ratios, [1, 50, 99]))
        name = f"{family.name} *" if family.regular else family.name
        cells = [name, family.trait, found.converged, found.warned, ratios, found.off, found.wrong]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        wrong += found.wrong
        if family.regular:
            false_warnings += found.warned
            regular_fits += args.samples
    print(f"\n{wrong} fits are silently wrong. {false_warnings} of {regular_fits} regular fits (*) get a warning.")
    return int(wrong > 0 or false_warnings >= max(MOST_FALSE * regular_fits, 1))


if __name__ == "__main__":
    sys.exit(main())
