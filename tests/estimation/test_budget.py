"""Budgets of so many evaluations a gene, on tables."""

import pytest

import hybrid


@pytest.mark.parametrize("method", ["ras+ga", "ras+sa"])
def test_a_budget_by_genes_is_that_number_for_each_cell_of_a_row(method):
    case = hybrid.read_case("example:3x2")
    by_genes, plain = (
        hybrid.estimate(case, method, search={"evaluations": budget, "passes": 2})
        for budget in ("100n", 600)
    )
    assert (by_genes.rss, by_genes.evaluations) == (plain.rss, plain.evaluations)
    assert by_genes.settings["search.evaluations"] == "100n"


def test_a_run_gives_each_case_its_own_and_is_rebuilt(tmp_path):
    keys = {"case": ["example:3x2", "example:3x3"], "trials": 4, "search": {"evaluations": "20n"}}
    hybrid.run(keys | {"config": [{"method": "ras+sa", "sa": {"step": [0.1, 0.2]}}]}, tmp_path)
    run = hybrid.load_run(tmp_path)
    assert set(run.trials["evaluations"]) == {20 * 6 * 6, 20 * 9 * 9}
    assert "20 evaluations a row for each gene" in run.comparison.verdict[0]
    assert run.rebuild("ras+sa", 2, "example:3x3").evaluations == 20 * 9 * 9


@pytest.mark.parametrize(
    ("budget", "message"),
    [("5n", "On example:3x2, search.evaluations: 30 leave no"), ("n5", '"1000n"'), (1, "from 2")],
)
def test_a_wrong_budget_is_refused_before_any_trial(budget, message, tmp_path):
    config = {"method": "ras+ga", "search": {"evaluations": budget}}
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.run({"case": "example:3x2", "config": [config]}, tmp_path / "out")
    assert not (tmp_path / "out").exists()
