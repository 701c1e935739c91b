"""What an audit can find, as facts and in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

_MOST_LISTED = 8


class Fact(Enum):
    """Each has its wording. `names` are the finding's parameters, and `size` and `count` its figures."""

    NOISE = (
        "the {subject} has noise of about {size:.0e}, as a simulator or an inner iteration leaves; "
        "its derivatives were taken with steps long enough for that"
    )
    LOUD_NOISE = (
        "the {subject} has noise of about {size:.1g}, so the estimates and their standard errors are rough even with "
        "long steps; use more draws, or a tighter tolerance in any inner iteration"
    )
    JUMPS = (
        "the {subject} jumps by about {size:.1g} as {names} change{s}, so derivatives give neither its optimum nor "
        "standard errors; smooth it, or search over a grid with {them} fixed"
    )
    RANDOM = (
        "the {subject} differs by about {size:.1g} between calls with the same parameters, so it has no optimum; "
        "draw any random numbers once, before the fit"
    )
    KINKED = "the {subject} has kinks along {names}, so its gradient need not be 0 at the maximum"
    KINKS = (
        "the {subject} has kinks along {names}, where second derivatives mislead; "
        "its curvature was measured over {size:.1f} standard errors each way instead"
    )
    KINKS_CONFIRMED = (
        "the {subject} has kinks along {names}, where second derivatives mislead; the outer product of the scores "
        "stands in for them there, as the curvature over {size:.1f} standard errors each way bears it out"
    )
    KINKS_OUTER_PRODUCT = (
        "the {subject} has kinks along {names}, and its curvature could not be measured; "
        "the standard errors are from the outer product of the scores"
    )
    KINKS_NO_COVARIANCE = (
        "the {subject} has kinks along {names}, and its curvature could not be measured, "
        "so there are no standard errors; try the bootstrap"
    )
    RESTARTED = (
        "the run first stopped at a point that is no maximum, or only a local one; "
        "it went on from a better point nearby, and the log-likelihood rose by {size:.3g}"
    )
    NO_MAXIMUM = (
        "the estimates are not the maximum: the log-likelihood is higher by {size:.3g} at a point nearby, "
        "from which the run did not converge"
    )
    ERRORS_TOO_LARGE = (
        "the {subject} is far from quadratic along {names}: its profile falls as if the standard error were "
        "{size:.2g} times smaller; use limits from the likelihood ratio"
    )
    ERRORS_TOO_SMALL = (
        "the {subject} is far from quadratic along {names}: its profile falls as if the standard error were "
        "{size:.2g} times larger; use limits from the likelihood ratio"
    )
    NOT_QUADRATIC = "the {subject} is far from quadratic along {names}, so the standard error may mislead"
    ONE_SIDED = (
        "the {subject} is all but level on one side of {names}, so the standard error says little; "
        "use limits from the likelihood ratio"
    )
    HELD_AT_BOUND = (
        "the information is singular where {names} meets its bound, and the maximum is on that bound; "
        "the other standard errors are with {names} held there"
    )
    POLE_AVOIDED = (
        "the run first stepped over a pole along {names}, to a negative shape, where lngamma is finite but gives no "
        "likelihood; these results are from a second run that stayed short of it"
    )
    POLE_CROSSED = (
        "the run stepped over a pole along {names}, to a negative shape, where lngamma is finite but gives no "
        "likelihood; constrain the shape to be positive"
    )
    COMPLETE_SEPARATION = (
        "there is complete separation: every outcome is predicted perfectly as {names} grow{s} without limit, "
        "so there is no finite estimate"
    )
    QUASI_SEPARATION = (
        "there is quasi-complete separation: {count} outcomes are predicted perfectly as {names} grow{s} without "
        "limit, so there is no finite estimate; drop or bound {them}"
    )
    RUNAWAY = (
        "the {subject} levels off as {names} run{s} away, until only rounding changes it, so there is no finite "
        "estimate; fit the limiting model, as a Poisson for a negative binomial, or bound {them}"
    )
    WALL = (
        "the {subject} is still rising where it turns missing, along {names}, so there are no standard errors; "
        "the cause may be separation, or a range of the data that depends on the parameters"
    )
    WRONG_GRADIENT = (
        "the gradient procedure disagrees with the {subject} along {names}, so the results may be wrong; "
        "compare it with differences"
    )
    WRONG_GRADIENT_OR_HESSIAN = (
        "the gradient or Hessian procedure disagrees with the {subject} along {names}, so the results may be wrong; "
        "compare it with differences"
    )
    MISSPECIFIED = (
        "the scores vary otherwise than the {subject} implies: by the sandwich covariance, the standard error of "
        "{names} is {size:.2g} times that given; unless the model is right, use the sandwich"
    )


_KINKS = (Fact.KINKED, Fact.KINKS, Fact.KINKS_CONFIRMED, Fact.KINKS_OUTER_PRODUCT, Fact.KINKS_NO_COVARIANCE)
_SEPARATION = (Fact.COMPLETE_SEPARATION, Fact.QUASI_SEPARATION)
_TOPICS = {
    "noise": (Fact.NOISE, Fact.LOUD_NOISE, Fact.RANDOM),
    "jumps": (Fact.JUMPS,),
    "kinks": _KINKS,
    "points that are no maximum": (Fact.RESTARTED, Fact.NO_MAXIMUM, Fact.WALL, Fact.RUNAWAY),
    "likelihoods far from quadratic": (
        Fact.ERRORS_TOO_LARGE,
        Fact.ERRORS_TOO_SMALL,
        Fact.ONE_SIDED,
        Fact.NOT_QUADRATIC,
    ),
    "singular information": (Fact.HELD_AT_BOUND,),
    "negative shapes": (Fact.POLE_AVOIDED, Fact.POLE_CROSSED),
    "separation": _SEPARATION,
    "derivative procedures": (Fact.WRONG_GRADIENT, Fact.WRONG_GRADIENT_OR_HESSIAN),
    "misspecification": (Fact.MISSPECIFIED,),
}
# After these the results stand as those of any other fit.
_MENDED = (Fact.NOISE, Fact.KINKED, Fact.RESTARTED)
# With these, derivatives say nothing of which parameters matter, or of whether a procedure for them is right.
_BEYOND_DERIVATIVES = (
    Fact.LOUD_NOISE,
    Fact.RANDOM,
    Fact.JUMPS,
    Fact.WALL,
    Fact.RUNAWAY,
    Fact.POLE_CROSSED,
    *_KINKS,
    *_SEPARATION,
)


@dataclass(frozen=True)
class Finding:
    fact: Fact
    parameters: tuple[int, ...] = ()  # from 0
    size: float = 0.0
    count: int = 0

    @property
    def topic(self) -> str:
        return next(topic for topic, facts in _TOPICS.items() if self.fact in facts)

    @property
    def is_warning(self) -> bool:
        """Whether the results need care. If not, the finding only tells how they were got."""
        return self.fact not in _MENDED

    @property
    def discredits_derivatives(self) -> bool:
        """Whether advice that rests on the gradient or the Hessian would mislead."""
        return self.fact in _BEYOND_DERIVATIVES

    def sentence(self, names: Sequence[str], subject: str = "likelihood") -> str:
        """`names` are those of all the parameters, and `subject` is what the library calls the function."""
        is_one = len(self.parameters) == 1
        return self.fact.value.format(
            subject=subject,
            names=listed([names[n] for n in self.parameters]),
            s="s" if is_one else "",
            them="it" if is_one else "them",
            size=self.size,
            count=self.count,
        )


def listed(items: list[str]) -> str:
    """As in "a, b and c". A long list is cut short."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1} more"]
    if len(items) > 1:
        return f"{', '.join(items[:-1])} and {items[-1]}"
    return "".join(items)
