"""Finds scatter that a deck rounds away, so that the simulator never sees it."""

import logging

import numpy as np

from simcouple.running.reuse import StageCache

logger = logging.getLogger("simcouple")

_SCORES = np.array([-0.5, 0.5])


def warn_of_hidden_scatter(stage_cache: StageCache) -> None:
    """Name each input whose draws, one deviation apart about the start, write the same deck."""
    problem = stage_cache.pipeline.problem
    for each in (each for each in problem.scatter.inputs if each.simulated):
        setting = np.array(problem.middle.get(each.name, 0), dtype=float)
        draws = np.array([marginal(_SCORES) for marginal in each.marginals]).T
        values = each.scattered(setting, draws)
        low, high = (row.tolist() if each.vector else row.item() for row in values)
        decks = {stage_cache.deck_digest({**problem.middle, each.name: x}, 1) for x in (low, high)}
        if low != high and len(decks) == 1 and None not in decks:
            logger.warning(
                'Draws of "%s" that are a deviation apart write the same deck, so the simulator '
                "may not see its scatter. Does its field round them?",
                each.name,
            )
