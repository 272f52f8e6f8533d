"""The periods of a season, and how many days each one's production stands for."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from depm_geo._messages import named
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.io._parsing._dates import parse_stamp

Day = str | date | np.datetime64
Days = tuple[Day, Day]
Span = tuple[date, date]
_DAY = timedelta(days=1)
_LONGEST_SEASON_DAYS = 366


@dataclass(frozen=True)
class Calendar:
    """A season and its periods, in order. Each span includes both of its ends."""

    season: Span
    periods: dict[Hashable, Span]

    @classmethod
    def checked(cls, periods: Mapping[Any, Days], season: Days) -> "Calendar":
        """From the dates as they were typed."""
        if not isinstance(periods, Mapping) or not periods:
            raise DepmError(
                named("periods"),
                "must give each period's first and last day, as in "
                "{3: ('2019-03-19', '2019-04-12')}.",
            )
        whole = _span("The season", season)
        if days_in(whole) > _LONGEST_SEASON_DAYS:
            raise DepmError(f"The season lasts {days_in(whole):,} days. Check its years.")
        spans = {name: _span(f"Period {name}", pair) for name, pair in periods.items()}
        spans = dict(sorted(spans.items(), key=lambda item: item[1]))
        for name, (start, end) in spans.items():
            if start < whole[0] or end > whole[1]:
                raise DepmError(
                    f"Period {name} ({start} to {end}) is not within the season ({whole[0]} to "
                    f"{whole[1]}). Correct one or the other."
                )
        for (one, (_, end)), (other, (start, _)) in pairwise(spans.items()):
            if start <= end:
                raise DepmError(
                    f"Periods {one} and {other} overlap, so {start} would count twice. End period "
                    f"{one} before then."
                )
        return cls(whole, spans)

    @property
    def gaps(self) -> list[Span]:
        """The days of the season that are in no period."""
        starts = [self.season[0], *(end + _DAY for _, end in self.periods.values())]
        ends = [*(start - _DAY for start, _ in self.periods.values()), self.season[1]]
        return [(start, end) for start, end in zip(starts, ends, strict=True) if start <= end]

    def gap_shares(self) -> Floats:
        """Gaps × periods: the share of each period's daily production that each gap takes.

        That is the line between the periods' middles, and to zero at the season's ends.
        """
        first, last = (day.toordinal() for day in self.season)
        knots = [first - 0.5, *map(_middle, self.periods.values()), last + 0.5]
        middles = [_middle(gap) for gap in self.gaps]
        one_hot = np.eye(len(knots))[1:-1]
        return np.column_stack([np.interp(middles, knots, row) for row in one_hot])

    def day_shares(self) -> Floats:
        """Days of the season × periods: the share of each period's production that a day takes."""
        spans = [*self.periods.values(), *self.gaps]
        shares = np.vstack([np.eye(len(self.periods)), self.gap_shares()])
        order = sorted(range(len(spans)), key=spans.__getitem__)
        return np.repeat(shares[order], [days_in(spans[n]) for n in order], axis=0)

    def effective_days(self) -> Floats:
        """Each period's own days, and its shares of the gaps'."""
        return self.day_shares().sum(axis=0)

    def middles(self) -> Floats:
        """Of the periods, in days from the season's first."""
        return np.array([*map(_middle, self.periods.values())]) - self.season[0].toordinal()


def days_in(span: Span) -> int:
    """Counting both ends."""
    return (span[1] - span[0]).days + 1


def _middle(span: Span) -> float:
    return (span[0].toordinal() + span[1].toordinal()) / 2


def _span(what: str, pair: Any) -> Span:
    if isinstance(pair, str) or not np.iterable(pair) or len(pair := tuple(pair)) != 2:
        raise DepmError(f"{what} needs a first and a last day, as in ('2019-02-05', '2019-07-31').")
    start, end = (_day(what, each) for each in pair)
    if end < start:
        raise DepmError(f"{what} ends on {end}, before it starts on {start}. Check its dates.")
    return start, end


def _day(what: str, given: Day) -> date:
    stamp = parse_stamp(str(given)[:10] if isinstance(given, date | np.datetime64) else given)
    days = {day for day in (stamp or ())[:2] if day}
    if len(days) != 1:
        fault = "could be read with the day or the month first" if days else "is not a date"
        raise DepmError(f"{what}: {given!r} {fault}. Write it as in '2019-02-05'.")
    return days.pop()
