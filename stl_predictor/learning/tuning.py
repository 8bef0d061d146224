"""The numbers that steer what the learners find, each with its reason.

One set serves all data. docs/benchmarks.md names the data on which they were tried. Numbers that
only keep the arithmetic quick and finite stand beside their code.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # What a formula learns from. A loss is in nats, and a crossing or an episode weighs about 1.
    second: float = 0.4
    """What a second of a long drive weighs. Neighbouring seconds are far from independent."""
    until_deadline: float = 5.0
    """The time up to a crossing's deadline weighs as much as this many of its other seconds."""
    crossing_weight: float = 2.0
    """How much more all crossing time weighs, so that the low odds of `clear` are fitted too."""
    last_step: float = 0.7
    """What an episode's last step weighs, which gives the verdict. The others weigh 1 together."""
    in_good_time: float = 0.9
    """A verdict is also judged at this share of an episode, so that the earlier sign wins."""
    most_examples: int = 150_000
    """Of long drives. Ten hours then have four a second, so no brief false alarm goes unseen."""
    examples_a_fit: int = 10_000
    """A fit sees this many, drawn by how wrong the formula is there. More gave the same."""

    # Windows and rates.
    look_back: float = 2.0
    """Seconds, for an episode's windows that end now. A driver's reaction shows within them."""
    trend_span: float = 0.5
    """Seconds, for an episode's formula. It averages out a tracker's noise, and delays little."""
    trends_in_a_window: int = 6
    """The same half second for `sliding`, in proportion to the window that the user asks for."""
    trends_in_an_episode: int = 20
    """For whole signals and trees, whose steps may have any length."""

    # The search for a formula.
    beam: int = 3
    """Drafts that grow side by side. The best first condition is seldom in the best formula."""
    proposals: int = 5
    """Added conditions that get a fit, for each draft."""
    idle_sizes: int = 2
    """Sizes in a row that may bring no more worth. A new rule may pay only with two conditions."""
    first_slope: float = 2.0
    headroom: float = 0.5
    """A new condition starts gentle and a little too wide, so that the fit can move it."""
    contenders: int = 10
    """The drafts of most worth, which are then compared by their answers."""
    in_time_worth: float = 2.0
    """In that comparison, how much more the share in time counts than the share that is clear."""
    usual_worth: float = 0.2
    """And the share that a usual formula gets for free. Its rivals often lost at unseen sites."""
    softness: float = 0.5
    """Of "least" and "greatest" in the search, in margins. Harder forms trap the fit."""
    final_softness: float = 1 / 6
    """Of the last fit, so that the exact form has nearly the same probabilities."""
    slope_ridge: float = 0.02
    """Where the classes lie apart, this puts the threshold in the middle of the gap."""
    margin_at_a_cap: float = 1.5
    """The least. With less, all steps at the cap have one probability, which fits no budget."""
    level_ridge: float = 0.05
    """On ceilings and the floor, so that few examples cannot claim certainty."""

    # What a condition costs, as a share of all that the formula gains.
    usual_price: float = 0.01
    """One that a driver would expect. Where a rival fits as well, this one suits other sites."""
    price: float = 0.03
    """Any other. Smaller gains did not carry over to unseen sites."""
    window_price: float = 0.01
    """More for a window, which is harder to read and is not known at an episode's start."""
    fleeting_price: float = 0.1
    """More for an episode's verdict that can be taken back, as a window that ends now can."""
    aside_price: float = 0.3
    """More for the lead's sideways or vertical motion, which is nearly always noise."""
    confirmed: float = 4.0
    """A formula is confirmed if it gains this many nats more than chance does."""

    # Answers.
    folds: int = 5
    """Of the training data, for thresholds, calibration and the choice of stages."""
    sure_on_the_road: float = 2 / 3
    """An episode of driving gets an answer once that is twice as likely as not."""
    sure_of_a_signal: float = 0.6
    """Lower for trees, whole signals and drives with one label, where only the end is judged."""
    rounding_leeway: float = 0.4
    rounding_change: float = 0.05
    """A threshold is rounded by at most so many margins, and such a share of the steps past it."""
    enough_episodes: int = 200
    """From this many, a model that the data does not confirm is chance, and is withheld."""
    enough_crossings: int = 100
    """With fewer, a share of them is uncertain by more than the share that is alarmed."""

    # The method `staged`.
    first_trials: int = 8
    most_trials: int = 28
    """Steps at which a stage is tried: evenly spaced at first, then where the evidence grows."""
    patience: int = 6
    """A vote stops growing after this many trees that did not lower its loss."""
    subsample: float = 0.7
    """The share of the episodes that a tree sees, so that the trees differ."""
    over_prior: float = 2.0
    over_previous: float = 1.0
    """In standard errors. Beating the prior gets many tries, so it must be clearer."""


TUNING = Tuning()
