"""Finds the loops in a stage's butterflies, for any back end."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from codegen.ir.frames import Kernel

_Item = TypeVar("_Item")
Places = tuple[int, ...]  # one for each leg


class Nest(NamedTuple):
    """An outer loop over `kernels` of one shape, and an inner one over `repeats` butterflies."""

    kernels: list[Kernel]
    repeats: int
    first: Places
    spacing: Places  # of the outer loop
    strides: Places  # of the inner one


def nests(butterflies: Sequence[tuple[Kernel, Places]]) -> Iterator[Nest]:
    groups = [
        Nest([run[0][0]], len(run), run[0][1], (), strides)
        for run, strides in _runs(butterflies, lambda b: b[0], lambda b: b[1])
    ]
    alike = _runs(groups, lambda g: (g.kernels[0].shape, g.repeats, g.strides), lambda g: g.first)
    for run, spacing in alike:
        yield run[0]._replace(kernels=[group.kernels[0] for group in run], spacing=spacing)


def _runs(
    items: Sequence[_Item], kind: Callable[[_Item], Hashable], place: Callable[[_Item], Places]
) -> Iterator[tuple[Sequence[_Item], Places]]:
    """Split into runs of one kind whose places are evenly spaced, and give each spacing."""
    start = 0
    while start < len(items):
        end, spacing = start + 1, (0,) * len(place(items[start]))
        while end < len(items) and kind(items[end]) == kind(items[start]):
            step = tuple(
                b - a for a, b in zip(place(items[end - 1]), place(items[end]), strict=True)
            )
            if end > start + 1 and step != spacing:
                break
            end, spacing = end + 1, step
        yield items[start:end], spacing
        start = end
