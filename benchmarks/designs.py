"""The searches on standard constrained engineering designs.

Each cell counts the runs that end feasible and within 0.01% of the best known cost. SciPy's
differential evolution has the same budget of points, and the same constraints and integers.
"""

from functools import partial

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution
from timing import print_table

import hybrid

RUNS, BUDGET = 10, 9_100


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def vessel(x):
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


def beam(x):
    weld, length, height, width = x
    reach = np.hypot(length / 2, (weld + height) / 2)
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * reach / inertia
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * np.sqrt(30 / 48))
    bar = 0.04811 * height * width * (14 + length)
    return 1.10471 * weld**2 * length + bar, [
        np.sqrt(direct**2 + direct * twist * length / reach + twist**2) - 13_600,
        504_000 / (width * height**2) - 30_000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        2.1952 / (height**3 * width) - 0.25,
        6000 - buckling,
    ]


def reducer(x):
    face, module, teeth, l1, l2, d1, d2 = x
    cost = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    cost += 7.4777 * (d1**3 + d2**3) - 1.508 * face * (d1**2 + d2**2)
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * l1**3 / (pitch * d1**4),
        1.93 * l2**3 / (pitch * d2**4),
        np.sqrt((745 * l1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
        np.sqrt((745 * l2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return cost + 0.7854 * (l1 * d1**2 + l2 * d2**2), np.array(ratios) - 1


# The design, its bounds, its integers, and the best known cost.
DESIGNS = {
    "spring": (spring, [0.05, 0.25, 2], [2, 1.3, 15], [], 0.0126652),
    "pressure vessel": (vessel, [1, 1, 10, 10], [99, 99, 200, 200], [0, 1], 6059.714),
    "welded beam": (beam, [0.1] * 4, [2, 10, 10, 2], [], 1.724852),
    "speed reducer": (
        reducer,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        [2],
        2994.471,
    ),
}


def ours(design, lower, upper, integer, target, seed, method):
    rules = {"constraints": [lambda x: design(x)[1]], "integer": integer, "target": target}
    return hybrid.minimise(
        lambda x: design(x)[0], lower, upper, method=method, seed=seed, **rules
    ).x


def scipy_de(design, lower, upper, integer, target, seed):
    return differential_evolution(
        lambda x: design(x)[0],
        list(zip(lower, upper, strict=True)),
        constraints=NonlinearConstraint(lambda x: design(x)[1], -np.inf, 0),
        integrality=np.isin(range(len(lower)), integer),
        maxiter=BUDGET // (15 * len(lower)) - 1,
        callback=lambda intermediate_result: bool(intermediate_result.fun <= target),
        tol=0,
        polish=False,
        rng=seed,
    ).x


def successes(search, design, lower, upper, integer, best):
    target = best * 1.0001
    ends = [design(search(design, lower, upper, integer, target, seed)) for seed in range(RUNS)]
    return sum(cost <= target and max(limits) <= 0 for cost, limits in ends)


if __name__ == "__main__":
    searches = {name: partial(ours, method=name) for name in ("memetic", "de", "cma")}
    searches["scipy"] = scipy_de
    with np.errstate(all="ignore"):
        print_table(
            [f"runs of {RUNS}", *DESIGNS],
            (
                (name, *(str(successes(search, *one)) for one in DESIGNS.values()))
                for name, search in searches.items()
            ),
        )
