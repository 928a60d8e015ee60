"""Tells counts, running totals and sample sizes from measurements that are whole numbers."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from monitord.cli.init.table import Numbers, is_derived, words_of

COUNT_NAME = re.compile(r"\b(count|defect|reject|error|fault|flaw|scrap|fail|nonconform|total)")
SIZE_NAME = re.compile(r"n|(sample |lot )?size|tested|inspected|checked")
_LARGEST_UNNAMED = 100  # beyond this mean, whole numbers are more likely a speed or a weight
_MOST_KINDS = 20  # columns in a table of counts
LARGE_COUNT = 20  # a CUSUM for counts is slow to design above this, and gains little


def is_whole(values: Numbers) -> bool:
    return bool(len(values) and (values >= 0).all() and (values % 1 == 0).all())


def is_total(values: Sequence[float], least_rises: int) -> bool:
    """Whether this is a running total: it falls only rarely, and most of the way to zero."""
    rises = sum(later > earlier for earlier, later in pairwise(values))
    falls = [later / earlier for earlier, later in pairwise(values) if later < earlier]
    return rises >= least_rises and len(falls) <= rises / 10 and max(falls, default=0) < 0.5


def vary_like_counts(name: str, start: Numbers, tally: bool) -> bool:
    """With `tally` the table holds nothing else, so that larger counts are believed too."""
    dispersion = start.var(ddof=1) / start.mean()  # 1 for Poisson counts
    small = start.mean() < (_LARGEST_UNNAMED if tally else LARGE_COUNT / 2)
    evident = small and dispersion > 0.5 and _is_fresh(start - start.mean())
    return bool(dispersion < 2 and (evident or COUNT_NAME.search(words_of(name))))


def _is_fresh(errors: Numbers) -> bool:
    """Sensors wander, and so stay near their last reading. Samples are drawn afresh."""
    return bool(np.mean(np.diff(errors) ** 2) > 0.8 * np.mean(errors**2))


def shares(columns: Mapping[str, Numbers], size: str) -> list[str]:
    """The columns that give a count as a share of the sample size."""
    whole = [name for name, column in columns.items() if is_whole(_known(column))]
    rates = [columns[name] / columns[size] for name in whole if name != size]
    others = (name for name in columns if name not in whole)
    return [name for name in others if any(is_derived(columns[name], rate) for rate in rates)]


def sample_size(columns: Mapping[str, Numbers], baseline: int) -> str | None:
    """Which of a table's columns of numbers, ids aside, is the size of each row's sample.

    Unless its name says so, all the others must be counts in proportion to it, or their shares.
    """
    whole = {name: column for name, column in columns.items() if is_whole(_known(column))}
    sizes = [name for name, column in whole.items() if np.nanmin(column) >= 1]
    for name in sizes:
        if SIZE_NAME.fullmatch(words_of(name)) and len(whole) > 1:
            return name
    misfits = {}
    for name in sizes if 1 < len(whole) <= _MOST_KINDS else ():
        size = whole[name]
        counts = [whole[other] for other in whole if other != name]
        if len(whole) + len(shares(columns, name)) == len(columns):
            misfits[name] = max(_misfit(count[:baseline], size[:baseline]) for count in counts)
    best = min(misfits, key=misfits.__getitem__, default=None)
    return best if best and misfits[best] < math.inf else None


def _known(column: Numbers) -> Numbers:
    return column[np.isfinite(column)]


def _misfit(counts: Numbers, sizes: Numbers) -> float:
    """0 where counts scatter around a share of the sizes as chance would have it; at most inf."""
    both = np.isfinite(counts + sizes)
    counts, sizes = counts[both], sizes[both]
    if len(counts) < 8 or np.ptp(counts) == 0:
        return math.inf
    rate = counts.sum() / sizes.sum()
    items = (counts <= sizes).all() and rate < 1
    errors = (counts - rate * sizes) / np.sqrt(rate * sizes * (1 - rate if items else 1))
    # Two columns of small counts are not each other's sizes, unless one follows the other.
    evident = items and rate < 0.35
    if np.ptp(sizes) == 0:
        evident = sizes[0] > 1 and counts.mean() < _LARGEST_UNNAMED
    elif not evident:
        evident = np.corrcoef(counts, sizes)[0, 1] > 2.5 / np.sqrt(len(counts))
    dispersion = np.mean(errors**2)
    return (
        abs(math.log(dispersion))
        if evident and _is_fresh(errors) and 0.3 < dispersion < 5
        else math.inf
    )
