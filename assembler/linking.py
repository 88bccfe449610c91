"""Places sections as a linker command file says."""

from collections import defaultdict
from collections.abc import Sequence

from assembler.diagnostics import Line, Span, hexadecimal
from assembler.dialects import Dialect
from assembler.gaps import Note, aligned, occupied, on_page
from assembler.layout import Layout
from assembler.link_script import IO_PAGE, PAGES, Area, Mark, Rule, Script, Target
from assembler.sections import Block, Space
from assembler.syntax import Statement
from simulator.errors import Dsp25Error
from simulator.memory import B0, B2, SPACE


def add_marks(layout: Layout, script: Script) -> None:
    """Give each name and gap in the file a block, which is then placed like any other."""
    for number, rule in enumerate(script.rules):
        members = [block for block in layout.blocks if block.slot and block.slot[0] == number]
        is_stored = any(block.has_words for block in members)
        for position, mark in enumerate(rule.inputs):
            if not isinstance(mark, Mark):
                continue
            block = layout.new_block(
                rule.name, "program" if is_stored else "data", None, (number, position)
            )
            block.alignment = mark.alignment
            line = Line(script.source.name, mark.line, script.source.lines[mark.line - 1])
            statement = Statement(line, None, None, "", 0, Dialect("coff"))
            layout.switch(block)
            layout.add(statement)
            if mark.name:
                layout.define_address(Span(mark.name, 0), statement, block)
                layout.symbols.export(mark.name, statement)
            layout.reserve(block, mark.words)


def link(script: Script, waiting: list[Block], placed: list[Block]) -> list[Note]:
    """Move from `waiting` to `placed` every block that the file has a place for."""
    members: dict[Rule, list[Block]] = defaultdict(list)
    sized: list[Block] = []
    for block in sorted(waiting, key=lambda block: block.slot or (0, 0)):
        if not any(each.section == block.section for each in sized):
            block.size = max(block.size, script.sizes.get(block.section, 0))
            sized.append(block)
        if block.slot:
            members[script.rules[block.slot[0]]].append(block)
    # As TI's linker does: addresses first, then named memory, then the rest.
    for rule in sorted(members, key=lambda rule: (rule.load.address is None, not rule.load.areas)):
        _place(script, rule, members[rule], placed)
        waiting[:] = [block for block in waiting if block not in members[rule]]
    notes = []
    for block in sorted(waiting, key=lambda block: block.section != ".text"):
        if not block.size or block.needs or block.holds_vectors:
            continue
        areas = _areas(script, Target(), block.space)
        where = ""
        if any(area.name for area in areas):
            _place(script, Rule(block.section, script.source.name), [block], placed)
            waiting.remove(block)
            where = f", so it goes at {hexadecimal(block.load_address)}"
        name = script.source.name
        notes.append(
            (block, f"{name} has no place for '{block.section}'{where}. Add it to SECTIONS.")
        )
    return notes


def _place(script: Script, rule: Rule, blocks: list[Block], placed: list[Block]) -> None:
    space = max(blocks, key=lambda block: block.size).space
    if any(block.space != space for block in blocks if block.size):
        raise Dsp25Error(
            f"{rule.place}: '{rule.name}' has both code and variables. Give it a PAGE."
        )
    is_copied = rule.run and any(block.has_words for block in blocks)
    target = rule.load if is_copied else rule.run or rule.load
    for block, address in _allocate(script, rule, target, space, blocks, placed):
        block.load_address = address
    if rule.run and is_copied:
        run_space = blocks[0].run_space or space
        own = [block.extent for block in blocks if run_space == space]
        for block, address in _allocate(script, rule, rule.run, run_space, blocks, placed, own):
            block.runs_at = address
    placed += blocks


def _allocate(
    script: Script,
    rule: Rule,
    target: Target,
    space: Space,
    blocks: list[Block],
    placed: list[Block],
    own: Sequence[range] = (),
) -> list[tuple[Block, int]]:
    size = sum(block.size for block in blocks)
    if size and script.page(target, space) not in PAGES:
        raise Dsp25Error(f"{rule.place}: only PAGE 0, 1 or 2 can hold '{rule.name}'. Choose one.")
    areas, taken = _areas(script, target, space), [*occupied(placed, space), *own]
    if target.address is not None or not (size or areas):
        return _in_a_row(blocks, target.address or 0)
    if blocks[0].holds_ports:
        taken = [block.extent for block in placed if block.holds_ports]
    for area in areas:
        for start in sorted({area.extent.start, *(e.stop for e in taken if e.stop in area.extent)}):
            start = aligned(start, rule.alignment)
            if start % rule.blocking + size > rule.blocking:
                start = aligned(start, rule.blocking)
            row = _in_a_row(blocks, start)
            stop = row[-1][1] + blocks[-1].size
            clashes = any(each and each.start < stop and start < each.stop for each in taken)
            if stop <= area.extent.stop and not (size and clashes):
                return row
    names = ", ".join(f"{area.name} ({len(area.extent)} words)" for area in areas if area.name)
    raise Dsp25Error(
        f"{rule.place}: there is no room for the {size} words of '{rule.name}' in "
        f"{names or f'{space} memory'}. Give it more memory, or move another section."
    )


def _areas(script: Script, target: Target, space: Space) -> list[Area]:
    page = script.page(target, space)
    in_space = [area for area in script.areas if area.page == page]
    if target.areas:
        return [area for name in target.areas for area in in_space if area.name == name]
    is_data = space == "data" and page != IO_PAGE
    lowest = B2.start if is_data else 0  # below B2 are the registers, and no RAM
    return [
        area._replace(extent=range(max(lowest, area.extent.start), area.extent.stop))
        for area in in_space or [Area("", 0, range(B0.start if lowest else 0, SPACE), "RWXI")]
        if set(target.attributes) <= set(area.attributes)
    ]


def _in_a_row(blocks: list[Block], address: int) -> list[tuple[Block, int]]:
    row = []
    for block in blocks:
        address = aligned(address, block.alignment)
        if block.is_paged or block.needs:
            address = on_page(block, address)
        row.append((block, address))
        address += block.size
    return row
