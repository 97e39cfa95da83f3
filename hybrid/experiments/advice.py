"""What a user should hear before a run starts, while there is still time to change it."""

import math
from collections import Counter
from collections.abc import Iterator

from hybrid.errors import listing
from hybrid.experiments.inputs import CaseInput
from hybrid.experiments.manifest import Manifest, config_table
from hybrid.experiments.rank_tests import fewest_trials
from hybrid.experiments.statistics import rivals
from hybrid.experiments.trial import Bench
from hybrid.text.notes import Note


def on_trials(manifest: Manifest) -> Iterator[str]:
    """Whether the trials are too few for any pair of searches to differ."""
    searches = max((len(labels) for *_, labels in rivals(config_table(manifest), "")), default=0)
    needed, trials = fewest_trials(searches * (searches - 1) // 2), manifest["trials"]
    # The statistics pool the instances of a function.
    instances = Counter(case.get("problem", case["name"]) for case in manifest["cases"])
    few = [problem for problem, count in instances.items() if trials * count < needed]
    if searches < 2 or not few:
        return
    enough = math.ceil(needed / min(instances.values()))
    if len(few) == len(instances):
        yield Note("runs.too_few_trials", trials=trials, searches=searches, needed=enough)
    else:
        yield Note("runs.too_few_trials_on", trials=trials, problems=listing(few), needed=enough)


def on_floor(bench: Bench) -> Iterator[str]:
    """The cases on which RAS leaves a search nothing to do."""
    # Backwards through the order of the trials, so that the stage that is kept is the first in use.
    searches = [config for config in bench.configs if config.chosen.budget]
    searches.sort(key=lambda config: repr(getattr(config, "ras", None)), reverse=True)
    cases = [one for one in bench.inputs if isinstance(one, CaseInput)]
    if settled := [one.name for one in cases if any(map(one.ras_reaches_floor, searches))]:
        yield Note("runs.ras_at_floor", cases=listing(settled))
