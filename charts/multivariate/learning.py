"""`multivariate` without a frozen baseline: both its model and its limits keep learning."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from charts.learning import Learnt
from charts.measurements.envelope.keeper import CLEAR_AFTER, KeptChart, LimitKeeper, Watch
from charts.multivariate.base import blames
from charts.multivariate.fitting import Fit
from charts.multivariate.frozen import SCORE_SPAN
from charts.multivariate.learner import Learner
from charts.multivariate.model import Errors
from charts.multivariate.window import Window, pack, unpack
from charts.point import Blame, Point
from charts.samples import Floats

WATCHES = tuple(Watch(name, "upper") for name in ("score", "noise", "shift", "relation"))
_SCORE, _NOISE, _SHIFT, _RELATION = range(4)
_LONG_SPAN, _RELATION_SPAN = 16, 8
_CLIP = 2.5  # standard deviations, beyond which an error adds no more to the shift track
_HIGHEST = 4  # a row counts up to so many limits, so that a glitch soon fades


class Means:
    """The running means behind the four tracks. Arrays have an entry for each charted sensor."""

    __slots__ = ("departures", "log_square", "parts", "square", "surprises")

    def __init__(self, charted: int, square: float) -> None:
        self.square, self.log_square = square, math.log1p(square)
        self.parts, self.surprises, self.departures = np.zeros((3, charted))

    def add(self, errors: Errors, departures: Floats, keeper: LimitKeeper) -> list[float]:
        """Take in a row, and give the tracks' statistics."""
        square = float(errors.whitened @ errors.whitened)
        cut = 1 / max(1.0, square / (_HIGHEST * keeper.bands[_SCORE].upper + 1) ** 2)
        square = cut * square + errors.unseen
        self.square += (square - self.square) / SCORE_SPAN
        self.log_square += (math.log1p(square) - self.log_square) / _LONG_SPAN
        self.parts = self.parts + (cut * errors.surprises**2 - self.parts) / SCORE_SPAN
        clipped = np.minimum(np.maximum(errors.surprises, -_CLIP), _CLIP)
        self.surprises = self.surprises + (clipped - self.surprises) / _LONG_SPAN
        farthest = 2 * _HIGHEST * keeper.bands[_RELATION].upper + 1
        cut = 1 / max(1.0, math.sqrt(departures @ departures) / farthest)
        self.departures = self.departures + (cut * departures - self.departures) / _RELATION_SPAN
        return [
            math.sqrt(self.square),
            self.log_square,
            float(np.abs(self.surprises).max()),
            math.sqrt(self.departures @ self.departures),
        ]

    def behind(self, track: int) -> Floats:
        """Each sensor's part in a track."""
        if track in (_SCORE, _NOISE):
            return self.parts
        return (self.surprises if track == _SHIFT else self.departures) ** 2

    def save(self) -> bytes:
        return pack([self.square, self.log_square], self.parts, self.surprises, self.departures)

    def restore(self, saved: bytes) -> None:
        numbers = unpack(saved)
        self.square, self.log_square = numbers[:2].tolist()
        self.parts, self.surprises, self.departures = np.split(numbers[2:], 3)


def warm_up(fit: Fit, charted: int) -> tuple[bytes, Floats]:
    """The packed means and limit keeper after the baseline, with the baseline's scores. Each row
    is scored by a model that has not seen it, as later rows will be."""
    keeper = LimitKeeper(WATCHES, math.inf, len(fit.windows))
    means, scores = Means(charted, fit.held_out[0][1].moving[:charted].sum()), []
    for part, model in fit.held_out:
        for window in fit.windows[part]:
            errors = model.errors(window)
            statistics = means.add(errors, model.departures(errors), keeper)
            scores.append(keeper.plot(statistics[_SCORE], statistics).level)
    return msgspec.msgpack.encode([means.save(), keeper.save()]), np.array(scores)


class RunningLearning(KeptChart):
    __slots__ = ("_arl", "_latest", "_learner", "_means", "_names", "_read", "_start", "_window")

    _latest: tuple[Floats, Floats, Floats] | None  # row, expected row, and the parts to blame

    def __init__(
        self,
        read: Callable[[Any, int], Floats],
        names: Sequence[str],
        arl: float,
        moments: bytes,
        taught: bytes,
    ) -> None:
        """`taught` is from `warm_up`."""
        self._read, self._names, self._arl, self._start = read, names, arl, (moments, taught)
        self._begin(CLEAR_AFTER)

    def _begin(self, clear_after: int) -> None:
        moments, taught = self._start
        means, keeper = msgspec.msgpack.decode(taught)
        self._learner = Learner(moments, len(self._names), self._arl)
        self._window, self._latest = Window(self._learner.model.width), None
        self._means = Means(len(self._names), 0.0)
        self._means.restore(means)
        self._keeper = LimitKeeper(WATCHES, self._arl, 0)
        self._keeper.restore(keeper)
        self._keeper.clear_after = clear_after
        self._keeper.retarget()

    def update(self, sample: Any, /) -> Point:
        model, keeper = self._learner.model, self._keeper
        row = self._read(sample, model.width)
        window = self._window.push(row)
        errors = model.errors(window)
        departures = model.departures(errors)
        statistics = self._means.add(errors, departures, keeper)

        # A slow sensor that stays off is soon expected there, so where the relation is broken,
        # what the other sensors say of it is the better figure to show.
        broken = statistics[_RELATION] > keeper.bands[_RELATION].upper
        misses = departures * model.departure_units if broken else errors.misses
        expected = model.filled(window, errors)[: model.charted] - misses
        point = keeper.plot(statistics[_SCORE], statistics, tuple(expected.tolist()))
        parts = self._means.behind(_RELATION if broken else point.track)
        self._latest = row[: model.charted], expected, parts
        if not keeper.in_alarm:
            self._learner.learn(window, errors)
        return point

    def blame(self) -> list[Blame]:
        if (latest := self._latest) is None:
            return []
        row, expected, parts = latest
        return blames(self._names, parts, row, expected)

    def interrupt(self) -> None:
        self._window.interrupt()

    def reset(self) -> None:
        """Forget all that was learnt since the warm-up."""
        self._begin(self.clear_after)

    def limits(self) -> list[float | None]:
        """Each track's upper limit, as the next point will meet it."""
        return [band.shown[1] for band in self._keeper.bands]

    def learnt(self) -> Learnt:
        """A score has no unit in which a step could be given."""
        return Learnt(self._keeper.remembered, self._keeper.running_in, None, None)

    def describe(self, point: Point, amount: Callable[[float], str], seconds: float | None) -> str:
        if point.signal is None:
            return f"a score of {amount(point.level)}, within its learnt limits"
        return (
            "the sensors are further from their expected values than it has learnt to allow",
            "the sensors have been harder to predict than usual for some time",
            "a sensor keeps to one side of its expected value",
            "the sensors no longer agree with each other as they used to",
        )[point.track]

    def save(self) -> list[Any]:
        return [self._window.save(), self._means.save(), self._learner.save(), self._keeper.save()]

    def restore(self, state: Sequence[Any]) -> None:
        window, means, learner, keeper = state
        self._window.restore(window)
        self._means.restore(means)
        self._learner.restore(learner)
        self._keeper.restore(keeper)
