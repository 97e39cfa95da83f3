"""The ``[search]`` table, equal budgets, and keys that do nothing."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from hybrid.estimation.configuration import nested
from hybrid.estimation.settings import Config
from hybrid.experiments.run_file import experiment_of

CASE = hybrid.read_case("example:3x2")
QUICK = {"ras.max_sweeps": 2, "ga.population": 12, "ga.generations": 9}
# For each key, a value that is not the default.
OTHER = {
    "ga.alpha": 0.3,
    "ga.beta1": 0.1,
    "ga.beta2": 0.1,
    "ga.parents": 3,
    "ga.family": 16,
    "ga.truncation": 0.2,
    "ga.tournament_size": 5,
    "ga.mutation_scale": 0.5,
    "ga.elite": 0.4,
    "ga.spread": 2,
    "ga.generations": 5,
    "ga.gap": 0.5,
    "ga.population": 10,
    "ga.stall": 1,
    "sa.cooling": 0.1,
    "sa.step": 0.5,
    "trade.level": 0.5,
    "search.penalty": 3,
}


def expanded(*configs, **shared):
    return experiment_of({"case": CASE, "config": list(configs), **shared}, Path(), "run.toml")


def test_three_crossovers_by_three_alphas_are_five_configurations():
    ga = {"crossover": ["arithmetic", "blx", "undx"], "alpha": [0.3, 0.5, 1]}
    found = expanded({"method": "ras+ga", "ga": ga})
    labels = [entry.label.removeprefix("ras+ga tournament/") for entry in found.entries]
    assert labels == ["arithmetic", "blx alpha=0.3", "blx alpha=0.5", "blx", "undx"]
    assert found.notes == [
        "run.toml, [[config]] 1: 'ga.alpha' makes no difference to "
        "'ras+ga tournament/arithmetic', 'ras+ga tournament/undx'."
    ]
    named = expanded({"method": "ras+ga", "ga": ga, "name": "mine"}).entries
    assert named[0].label == "mine crossover=arithmetic"
    assert [entry.key for entry in named] == [entry.key for entry in found.entries]


def test_a_default_that_nothing_reads_is_noted():
    notes = expanded({"method": ["ras", "link"]}, sa={"step": 1}, ras={"max_sweeps": 1}).notes
    assert notes == ["run.toml: its methods do not read 'sa.step'."]
    result = hybrid.estimate(CASE, trade={"level": 0.5}, ga={"bounds": "none"})
    assert "does not read 'ga.bounds'" in result.notes[-2]
    assert "nothing depends on 'trade.level'" in result.notes[-1]


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {"method": st.sampled_from(list(Config.choices()))},
        optional={
            "ga.crossover": st.sampled_from(["arithmetic", "undx", "rex"]),
            "ga.replacement": st.just("jgg"),
            "search.passes": st.just(2),
            "search.evaluations": st.just(150),
            "sa.temperature": st.just(0),
        },
    )
)
def test_a_key_that_is_unread_or_idle_changes_no_table(keys):
    keys = QUICK | keys
    if keys["method"].startswith("trade+"):  # which needs something to aim at
        keys |= {"search.cost": lambda flows, sector, case: flows.std(), "search.evaluations": 150}
    unread, idle = Config.of(nested(keys)).ignored(OTHER)
    changed = keys | {key: OTHER[key] for key in (*unread, *idle)}
    one, other = (hybrid.estimate(CASE, **nested(each)) for each in (keys, changed))
    assert (one.table.intermediate == other.table.intermediate).all()
    assert one.evaluations == other.evaluations


def test_the_search_table_and_its_aliases_are_one_setting():
    keys = {"bounds": "none", "cost": "relative", "penalty": 0.5, "passes": 2, "stop_at_floor": 0}
    new, old = (expanded({"method": "ras+sa", name: keys}).entries[0] for name in ("search", "ga"))
    assert (new.label, new.key, new.seed_base) == (old.label, old.key, old.seed_base)
    assert new.config.flat()["ga.bounds"] == "none"
    own = expanded({"method": "ras+sa", "ga": {"bounds": "sign"}}, search={"bounds": "none"})
    assert own.entries[0].config.search.bounds == "sign"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ga.bounds": "sign", "search.bounds": "none"}, "ga.bounds: is another name for search"),
        ({"ga.bounds": "non"}, "ga.bounds: unknown value 'non'"),
        ({"search.bounds": "non"}, "search.bounds: unknown value 'non'"),
        ({"ga.evaluations": 900}, "ga.evaluations: unknown key. Did you mean 'search.evaluations'"),
        ({"ga.cost": "mine:cost"}, "ga.cost: cannot import"),
        ({"search.stop_at_floor": True}, "stop_at_floor: should be a number"),
        ({"ga.stop_at_floor": True}, "stop_at_floor: should be a number"),
        ({"search.evaluations": 150}, "search.evaluations: 150 leave no generation"),
    ],
)
def test_a_wrong_key_is_named_as_it_was_typed(keys, message):
    with pytest.raises(hybrid.InputError, match=message):
        expanded(nested(keys | {"method": "ras+ga"}))


def test_populations_are_compared_on_an_equal_budget(tmp_path):
    configs = [{"method": "ras+ga", "ga": {"population": [20, 50, 100]}}, {"method": "ras+sa"}]
    keys = {"case": CASE, "trials": 3, "search": {"evaluations": 1000}, "config": configs}
    run = hybrid.run(keys, tmp_path)
    spent = run.trials.groupby("config", sort=False)["evaluations"].max() / 6
    assert spent.tolist() == [20 + 54 * 18, 50 + 21 * 44, 100 + 10 * 90, 1000]
    assert len(run.comparison.pairs) == 6


def test_too_many_trials_are_refused_before_the_work():
    config = {"method": "ras+ga", "ga": {"population": list(range(10, 110))}}
    with pytest.raises(hybrid.InputError, match="100,000,000 trials in all"):
        expanded(config, trials=1_000_000)
