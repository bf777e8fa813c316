"""The gap between a result's construction cost and the lower bound, and how to read it."""

from typing import Any

from geo_valign.evaluator import Evaluation
from geo_valign.model.round_values import wants_round_values
from geo_valign.settings import Settings
from geo_valign.text import money_scale

_DESIGNED_FOR = {
    "total": "the least cost of construction and energy together",
    "energy": "the least energy",
}
_UNCOUNTED = {"ground_tolerance": "the ground tolerance", "round_values": "round values"}


def describe_gap(evaluation: Evaluation, bound: float) -> dict[str, Any]:
    """The `lower_bound` of summary.json. The command line and the report show its `meaning`."""
    settings = evaluation.settings
    gap = evaluation.construction["total"] / bound - 1
    aims = _other_aims(settings)
    scale, scale_word = money_scale(evaluation.annual["total"])
    least = " ".join(filter(None, [f"{bound / scale:,.2f}", scale_word, settings.currency]))
    meaning = [
        f"Construction is {gap:.2%} above the proven lower bound: no profile that keeps the rules "
        f"can be built for less than {least}.",
        "The bound leaves out some rules, so the cheapest profile may cost more than that.",
    ]
    if "energy" in aims:
        meaning.append(
            f"This one is designed for {_DESIGNED_FOR[settings.solver.objective]}, so the gap also "
            'holds whatever it spends to save energy. Set solver.objective = "construction" to '
            "see how much that is."
        )
    uncounted = [_UNCOUNTED[aim] for aim in aims if aim in _UNCOUNTED]
    if uncounted:
        meaning.append(f"The bound does not count the cost of {' or of '.join(uncounted)}.")
    return {"construction": bound, "gap": gap, "gap_includes": aims, "meaning": " ".join(meaning)}


def _other_aims(settings: Settings) -> list[str]:
    """What the solver was asked to spend on, though no rule of the evaluator demands it."""
    design = settings.design
    wanted = {
        "energy": settings.solver.objective != "construction",
        "ground_tolerance": design.ground_tolerance > 0,
        "round_values": wants_round_values(settings),
    }
    return [aim for aim, is_wanted in wanted.items() if is_wanted]
