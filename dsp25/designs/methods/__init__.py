"""Design methods. Each reads its keys from a `Table` and returns a `Designed`."""

from typing import NamedTuple

from codegen.designs import Band, System


class Designed(NamedTuple):
    system: System
    bands: tuple[Band, ...] = ()
