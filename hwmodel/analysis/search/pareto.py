"""The trade between cost and error."""

from collections.abc import Sequence


def pareto_front(points: Sequence[tuple[float, float]]) -> list[int]:
    """Return the indices of the Pareto-optimal (cost, error) points, cheapest first."""
    front: list[int] = []
    least_error = 0.0
    for index in sorted(range(len(points)), key=points.__getitem__):
        _, error = points[index]
        if not front or error < least_error or points[index] == points[front[-1]]:
            front.append(index)
            least_error = error
    return front
