"""An outside optimiser as a search: name it as ``method = "my_searches:pycma"``."""

import cma

import hybrid


@hybrid.algorithm
def pycma(problem, rng, step=0.2):
    while problem.left:
        options = {"bounds": [problem.lower, problem.upper], "CMA_stds": problem.size}
        options |= {"seed": int(rng.integers(1, 2**31)), "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(problem.best, step, options)
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, problem.evaluate(points).tolist())
