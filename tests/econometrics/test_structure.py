import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import hybrid
from hybrid.econometrics import analyse_structure, parse_model
from hybrid.econometrics.graphs import cut_vertices, find_blocks, make_graph, subgraph
from hybrid.errors import InputError
from hybrid.files.models import read_system

HEURISTICS = ["steward", "hellerman-rarick", "nepomiastchy-ravelli"]
METHODS = [*HEURISTICS, "exact"]


def check_order(uses, found):
    assert sorted(found.order) == sorted(uses)
    known = set(found.spikes)
    for name in found.order:
        assert known.issuperset(uses[name])
        known.add(name)
    earlier = set()
    for block, used in zip(found.blocks, found.block_uses, strict=True):
        outside = {u for name in block for u in uses[name]} - set(block)
        assert outside <= earlier
        assert all(outside.intersection(found.blocks[index]) for index in used)
        assert outside <= {name for index in used for name in found.blocks[index]}
        earlier.update(block)


def is_acyclic(uses, removed):
    rest = set(uses) - set(removed)
    while free := {name for name in rest if rest.isdisjoint(uses[name])}:
        rest -= free
    return not rest


def random_uses(seed, size, degree):
    rng = np.random.default_rng(seed)
    return {f"x{i}": [f"x{j}" for j in rng.integers(size, size=degree)] for i in range(size)}


@pytest.fixture
def nine(printed):
    return printed["japan_9_equations"]


@pytest.mark.parametrize("method", HEURISTICS)
def test_nine_equations_give_the_printed_orders(nine, method, cli, tmp_path):
    uses = nine["inputs"]["current_period_dependencies"]
    lines = [f"{name} = {' + '.join(used)} + K(-1) + G" for name, used in uses.items()]
    (tmp_path / "nine.txt").write_text("\n".join(lines), encoding="utf-8")
    found = json.loads(
        cli("model", "structure", tmp_path / "nine.txt", "--method", method, "--json").out
    )
    printed = nine[method.replace("-", "_")]
    assert found["order"] == printed["printed_order"]
    assert found["spikes"] == printed["printed_spikes"]
    assert found["blocks"] == nine["blocks"]
    assert not found["minimal"]


def test_nine_equations_minimum_and_blocks_without_gnp(nine):
    uses = dict(nine["inputs"]["current_period_dependencies"])
    found = analyse_structure(uses, method="exact")
    assert [list(found.spikes)] == nine["all_minimum_feedback_sets"] and found.minimal
    del uses["GNP"], uses["K"]
    assert list(map(list, analyse_structure(uses).blocks)) == nine["blocks_without_GNP"]


@pytest.mark.parametrize("name", ["laxo", "frbus"])
@pytest.mark.parametrize("method", HEURISTICS)
def test_heuristics_on_real_models(model_examples, data_folder, name, method):
    uses = read_system(data_folder / f"{name}_dependencies.json")
    expected = model_examples[name][method.replace("-", "_")]
    found = analyse_structure(uses, method=method)
    pruned = analyse_structure(uses, method=method, prune=True)
    assert list(found.spikes) == expected["spikes"]
    assert len(found.spikes) == expected["spike_count"]
    assert len(pruned.spikes) == expected["count_after_pruning"]
    check_order(uses, found)
    check_order(uses, pruned)


@pytest.mark.parametrize("name", ["laxo", "frbus"])
def test_partition_and_minimum_of_real_models(model_examples, data_folder, name):
    uses, expected = read_system(data_folder / f"{name}_dependencies.json"), model_examples[name]
    found = analyse_structure(uses, method="exact")
    parts = (found.prologue, found.middle, found.epilogue)
    assert list(map(len, parts)) == expected["prologue_middle_epilogue"]
    assert sorted(len(b) for b in found.blocks if len(b) > 1) == sorted(
        expected["block_sizes_above_1"]
    )
    assert len(found.spikes) == expected["minimum_feedback_set_size"] and found.minimal
    check_order(uses, found)


def test_laxo_has_the_published_members(data_folder):
    path = data_folder / "laxo_dependencies.json"
    published = json.loads(path.read_text(encoding="utf-8"))["published"]
    found = analyse_structure(read_system(path))
    assert set(found.prologue) == set(published["prologue"])
    assert set(found.epilogue) == set(published["epilogue"])


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(0, 3))
def test_every_method_is_valid_and_exact_matches_brute_force(seed, size, degree):
    uses = random_uses(seed, size, degree)
    sets = (s for count in range(size + 1) for s in itertools.combinations(uses, count))
    fewest = len(next(spikes for spikes in sets if is_acyclic(uses, spikes)))
    for method, prune in itertools.product(METHODS, (False, True)):
        found = analyse_structure(uses, method=method, prune=prune)
        check_order(uses, found)
        assert found.lower_bound <= fewest <= len(found.spikes)
        assert found.minimal or method != "exact"
        if prune:
            assert not any(is_acyclic(uses, set(found.spikes) - {s}) for s in found.spikes)


@given(st.integers(0, 10**6))
def test_cut_vertices_are_those_that_split_a_block(seed):
    graph = make_graph(*np.random.default_rng(seed).integers(25, size=(2, 70)), 25)
    block = subgraph(graph, max(find_blocks(graph), key=len))
    everyone = np.arange(block.shape[0])
    splits = [
        connected_components(subgraph(block, np.delete(everyone, v)), connection="strong")[0] > 1
        for v in everyone[1:]
    ]
    assert cut_vertices(block, 0)[1:].tolist() == splits


@pytest.mark.parametrize("seconds", [1e-6, 0.5])
def test_a_search_that_runs_out_of_time_claims_no_minimum(seconds):
    uses = random_uses(0, 400, 6)
    found = analyse_structure(uses, method="exact", time_limit=seconds)
    check_order(uses, found)
    assert not found.minimal and found.lower_bound < len(found.spikes)
    assert "not proved minimal" in found.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_long_ring_meets_no_recursion_limit(method):
    uses = {f"x{i}": [f"x{(i + 1) % 10_000}"] for i in range(10_000)}
    found = analyse_structure(uses, method=method)
    assert len(found.spikes) == 1 and found.minimal
    check_order(uses, found)


def test_lags_make_no_edge_and_own_use_makes_a_spike():
    found = analyse_structure(parse_model("a = a(-1) + b\nb = b/2 + g\nc = 1"))
    assert (found.prologue, found.middle, found.epilogue) == (("c",), ("b",), ("a",))
    assert found.spikes == ("b",)


def test_a_table_shows_who_buys_from_whom(cli, tmp_path):
    flows = np.array([[5, 30, 0], [1, 5, 20], [0, 20, 5]], dtype=float)
    table = hybrid.Table(
        sectors=("ore", "steel", "tools"),
        intermediate=flows,
        final_demand=100 - flows.sum(axis=1),
        value_added=100 - flows.sum(axis=0),
        output=np.full(3, 100.0),
    )
    assert analyse_structure(table).blocks == (("ore", "steel", "tools"),)
    hybrid.write_table(table, tmp_path / "region.csv")
    printed = cli("model", "structure", tmp_path / "region.csv", "--threshold", 0.02).out
    assert "Block 1 (1): ore\nBlock 2, buying from 1 (2): steel, tools" in printed


def test_a_result_folder_agrees_with_the_leontief_inverse(shared):
    table = read_system(shared / "data" / "cases" / "europe-9x12" / "truth")
    found = analyse_structure(table, threshold=0.02)
    coefficients = hybrid.input_coefficients(table).to_numpy()
    reach = np.linalg.matrix_power(np.eye(108) + (np.abs(coefficients) > 0.02), 108) > 0
    names = np.array([" / ".join(label) for label in table.labels])
    assert set(found.blocks) == {tuple(names[row]) for row in reach & reach.T}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "stewart"}, "Did you mean 'steward'"),
        ({"time_limit": 0}, "time_limit"),
        ({"threshold": 0.1}, "table only"),
    ],
)
def test_wrong_options(arguments, message):
    with pytest.raises(InputError, match=message):
        analyse_structure({"a": []}, **arguments)


@pytest.mark.parametrize(
    "content",
    [
        {"a": ["b"]},
        {"dependencies": {"a": "b"}},
        {"dependencies": {"a": []}, "variable_order": ["a", "b"]},
        {"dependencies": {"a": []}, "variable_order": ["a", "a"]},
    ],
)
def test_wrong_dependency_files(content, tmp_path):
    (tmp_path / "uses.json").write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(InputError, match=r"uses\.json: .* must"):
        read_system(tmp_path / "uses.json")
