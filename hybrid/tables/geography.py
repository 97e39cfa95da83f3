"""Distances between regions."""

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError
from hybrid.tables.case import Case

DISTANCE_DECAY = 0.9
"""Trade falls with distance to this power, where nothing better is known."""
_EARTH_RADIUS_KM = 6371.0


def great_circle(locations: Floats) -> Floats:
    """Kilometres between each pair of n (latitude, longitude) points, n by n."""
    latitude, longitude = np.radians(locations).T
    north = np.sin((latitude[:, None] - latitude) / 2) ** 2
    east = np.sin((longitude[:, None] - longitude) / 2) ** 2
    chord = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    distances: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(0, 1)))
    return distances


def case_distances(case: Case) -> Floats | None:
    """A case's distances as given, or else from its locations; None if it has neither."""
    if case.distances is None and case.locations is not None:
        return great_circle(case.locations)
    return case.distances


def nearness(distances: Floats | None, count: int) -> Floats:
    """Gravity's weight for each pair of ``count`` regions: at most 1, and 0 on the diagonal."""
    between = 1 - np.eye(count)
    if distances is None or not (apart := distances[distances * between > 0]).size:
        return between
    weights: Floats = (apart.min() / np.maximum(distances, apart.min())) ** DISTANCE_DECAY
    return between * weights


def centres(locations: Floats, weights: Floats) -> Floats:
    """The centre of n locations under each row of weights. It stays right across the date line."""
    latitude, longitude = np.radians(locations).T
    radius = np.cos(latitude)
    points = [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    x, y, z = np.array(points) @ weights.T
    angles = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    return np.column_stack([np.degrees(angle) for angle in angles])


def log_distances(case: Case) -> Floats | None:
    """The log of the distance between each pair of regions, 0 on the diagonal; None if unknown."""
    if (distances := case_distances(case)) is None:
        return None
    distances = np.where(np.eye(len(distances), dtype=bool), 1.0, distances)
    if distances.min() <= 0:
        origin, destination = np.unravel_index(distances.argmin(), distances.shape)
        raise InputError(
            f"{case.name}: the distance from '{case.regions[origin]}' to "
            f"'{case.regions[destination]}' is {distances.min():g}. Give the regions different "
            "locations, or a distance above 0."
        )
    return np.log(distances)
