"""The header and the source file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from codegen.ir.system import FixedSystem
from codegen.names import comment_text
from codegen.targets.c.counts import most_output
from codegen.targets.c.joining import SystemCode, process_signature, system_code
from codegen.targets.c.text import comment, with_helpers


@dataclass(frozen=True)
class Module:
    """`about` is the header's opening comment, a paragraph to an item; the first is the title."""

    system: FixedSystem
    name: str
    about: Sequence[str] = ("",)

    @cached_property
    def _code(self) -> SystemCode:
        return system_code(self.system, self.name)

    @property
    def state_bytes(self) -> int:
        return self._code.state_bytes

    @property
    def header(self) -> str:
        name, system = self.name, self.system
        memory = (
            f"RAM: {self.state_bytes:,} bytes for each {name}_state, and the stack. "
            "There is no other variable, so several states can run side by side."
        )
        in_place = system.is_one_for_one and not system.paths[0].frames
        use = [
            "Takes any number of words, and returns how many it wrote: at most "
            f"{name}_MAX_OUTPUT(count).",
            "The words do not depend on how the input is cut into calls.",
            "`output` may be `input` itself." if in_place else "The two arrays must not overlap.",
        ]
        macros = [f"#define {name}_MAX_OUTPUT(count) {most_output(system)}"]
        if name != name.upper():
            macros.append(f"#define {name.upper()}_MAX_OUTPUT(count) {name}_MAX_OUTPUT(count)")
        parts = [
            comment([*map(comment_text, self.about), memory]),
            f"#ifndef DSP25_{name}_H\n#define DSP25_{name}_H",
            "#include <stddef.h>\n#include <stdint.h>",
            '#ifdef __cplusplus\nextern "C" {\n#endif',
            "\n".join(macros),
            *self._code.types,
            f"/* Call it first, and to start again from silence. */\n"
            f"void {name}_init({name}_state *state);",
            f"{comment(use)}\n{process_signature(name)};",
            "#ifdef __cplusplus\n}\n#endif",
            "#endif\n",
        ]
        return "\n\n".join(parts)

    def source(self, header_file: str | None) -> str:
        """With no header file, the header's text comes first."""
        opening = self.header.rstrip()
        if header_file:
            title = comment([comment_text(self.about[0]), "Made by dsp25. See the header."])
            opening = f'{title}\n\n#include "{header_file}"'
        check = (
            "/* C leaves it to the compiler whether >> keeps the sign and a cast wraps. */\n"
            f"typedef char {self.name}_needs_twos_complement[\n"
            "    (-3L >> 1) == -2 && (int16_t)0x18000L == INT16_MIN ? 1 : -1];"
        )
        code = with_helpers("\n\n".join(self._code.definitions), self.name)
        return f"{opening}\n\n{check}\n\n{code}\n"
