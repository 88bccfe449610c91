"""Notices a user's own module that hides one of the packages beside `dsp25`."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("simulator", "assembler", "codegen", "programs")
ALWAYS_NEEDED = PACKAGES[:2]


def hidden_package(names: tuple[str, ...]) -> str | None:
    """One line that names the file in the way, which is not run to find that out."""
    home = Path(__file__).resolve().parent.parent
    for name in names:
        spec = (
            getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        )
        if spec is None:
            continue
        found = next(iter(spec.submodule_search_locations or ()), spec.origin)
        ours = home / name
        if found and ours.is_dir() and Path(found).resolve() != ours.resolve():
            return (
                f"{found} hides dsp25's own package '{name}'. Rename it, or work in another folder."
            )
    return None
