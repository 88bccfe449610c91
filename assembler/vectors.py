"""Places the sections of program memory: vectors first, since the chip fixes their addresses."""

from assembler.diagnostics import hexadecimal
from assembler.gaps import Note, first_gap
from assembler.sections import Block

_VECTOR_WORDS = 0x20


def place_program(waiting: list[Block], fixed: list[Block], *, has_entry: bool) -> list[Note]:
    lone = [block for block in waiting if block.vector]
    for block in lone:
        block.load_address = block.vector
    fixed = [*fixed, *lone]
    tables = [block for block in waiting if block.holds_vectors and not block.vector]
    tables.sort(key=lambda block: not block.is_vector_table)
    address = 0
    for block in tables:  # they are of no use elsewhere, so a clash must show as an overlap
        block.load_address, address = address, address + block.size
    at_reset = [block for block in fixed if block.load_address <= _VECTOR_WORDS]
    has_reset = bool(address) or any(block.load_address == 0 for block in fixed)
    vectors = [
        block for block in at_reset if block.holds_vectors and (has_reset or not block.vector)
    ]
    first_free = max([address, *(block.extent.stop for block in vectors)])
    if any(block.load_address == 0 for block in fixed):
        # Stay out of the gaps in a vector table.
        address = max(block.extent.stop for block in at_reset)
    elif lone and has_reset:
        address = first_free
    rest = _in_order([block for block in waiting if not block.holds_vectors])
    for block in rest:
        is_first = block.module == 0 and block.section == ".text"
        if is_first and block.precedes_origin and not block.is_relocatable:
            block.load_address = first_free  # source starts here, even if an origin then clashes
        else:
            taken = (other.extent for other in fixed)
            block.load_address = first_gap(block, address, taken, whole_page=False)
        address = max(address, block.extent.stop)
    code = [block for block in rest if block.has_code]
    notes = _guessed_tables(tables)
    notes += [
        _guess(block, f"and nothing is at the vector {hexadecimal(vector)} that it is named after")
        for block in code
        if (vector := block.namesake_vector) and not block.only_branches
        if not any(vector in other.extent for other in (*tables, *fixed))
    ]
    if code and not (has_reset or has_entry):
        notes += _guessed_start(code, lone)
    return notes


def _in_order(blocks: list[Block]) -> list[Block]:
    first_seen: dict[str, int] = {}
    for block in blocks:
        first_seen.setdefault(block.section, len(first_seen))
    with_code = {block.section for block in blocks if block.has_code}

    def rank(block: Block) -> tuple[bool, bool, bool, int]:
        name = block.section
        return name != ".text", block.is_copied, name not in with_code, first_seen[name]

    return sorted(blocks, key=rank)


def _guess(block: Block, reason: str) -> Note:
    return block, (
        f"Section '{block.section}' is put at {hexadecimal(block.load_address)}, {reason}. "
        f"Say where it belongs with --section {block.section}=ADDRESS."
    )


def _guessed_tables(tables: list[Block]) -> list[Note]:
    notes = []
    for block in (block for block in tables if block.size):
        if block.load_address and block.section != tables[0].section:
            notes.append(_guess(block, f"after the vectors of '{tables[0].section}'"))
        elif not block.is_vector_table and block.size <= 2 and not block.load_address:
            notes.append(_guess(block, "as the reset vector, though its name does not say so"))
    return notes


def _guessed_start(code: list[Block], lone: list[Block]) -> list[Note]:
    """With no reset vector, the program starts in whatever lies at 0."""
    first = code[0]
    if lone and first.load_address:
        first.starts_program = True
        reason = "for want of room at 0, and with no reset vector the program starts there"
        return [_guess(first, reason)]
    notes = [
        _guess(block, "though it holds only branches, as a vector table does")
        for block in code[1:]
        if block.only_branches and block.section not in (".text", first.section)
    ]
    if first.section != ".text" and any(block.section != first.section for block in code):
        is_table = first.only_branches
        notes += [] if is_table else [_guess(first, "so the program starts in it")]
    return notes
