"""Random machine code, with loops, repeats, calls, interrupts and writes to itself."""

import random

from assembler.assemble import assemble_text
from simulator.image import Image
from simulator.instructions import INSTRUCTIONS, CycleClass, Kind, decode

START = 0x40
EDGE_WORDS = [0, 1, 0x7FFF, 0x8000, 0x8001, 0xFFFF, 0x4000, 0x00FF]
POINTERS = [0x68, 0x7F, 0x200, 0x280, 0x2FF, 0x300, 0x380, 0x3FF, 0x400, 0x500, 0x7FF, 0xFFFF, 3]
LEAVES = (CycleClass.BRANCH, CycleClass.COMPUTED_BRANCH, CycleClass.IDLE)


def base(name):
    return INSTRUCTIONS[name].base


def any_word(rng):
    return rng.choice(EDGE_WORDS) if rng.random() < 0.3 else rng.getrandbits(rng.choice([6, 16]))


def encode(rng, instruction, cpu, target=0):
    while True:
        words = [instruction.base | rng.getrandbits(16) & instruction.operand_mask]
        if decode(words[0], cpu):
            break
    for operand in instruction.operands:
        if operand.kind is Kind.PAGE:
            words[0] = instruction.base | rng.choice([0, 4, 5, 6, 6, 7, 8, 511])
        elif operand.kind is Kind.PORT:
            words[0] = words[0] & ~operand.mask | rng.randrange(4) << 8
        elif operand.kind is Kind.PROGRAM_ADDRESS and instruction.cycle_class in LEAVES:
            words.append(target)
        elif operand.kind is Kind.PROGRAM_ADDRESS:
            words.append(rng.choice([START, 0x0FF0, 0x2000, 0xFEF8, 0xFF00, 0xFF80, 0xFFF8]))
        elif operand.kind is Kind.DATA_ADDRESS or instruction.name == "LRLK":
            words.append(rng.choice(POINTERS))
        elif operand.is_second_word:
            words.append(any_word(rng))
    return words


def random_piece(rng, cpu, here, subroutine):
    """One instruction, or a few that belong together."""
    rows = [row for row in INSTRUCTIONS.values() if cpu in row.cpus]
    plain = [row for row in rows if row.cycle_class not in LEAVES and "RPT" not in row.name]
    roll = rng.random()
    if roll < 0.08:
        count = base("RPTK") | rng.choice([0, 1, 3, 9, 40]) if roll < 0.06 else base("RPT") | 0x61
        return [count, *encode(rng, rng.choice([row for row in plain if row.repeatable]), cpu)]
    if roll < 0.14:
        pointer = [base("LARP") | 2, base("LRLK") | 2 << 8, rng.choice(POINTERS)]
        count = rng.choice([base("RPT") | 0x62, base("RPTK") | rng.choice([5, 6, 17, 18, 63, 255])])
        mac = base(rng.choice(["MAC", "MACD"])) | rng.choice([0x90, 0xA0, 0x9B])
        return [*pointer, base("ZAC"), count, mac, rng.choice([0x2000, 0xFF00, 0xFEF0, 0x0FF0])]
    if roll < 0.22:
        branch = rng.choice([row for row in rows if row.cycle_class == CycleClass.BRANCH])
        if branch.name == "CALL":
            return encode(rng, branch, cpu, subroutine)
        skipped = encode(rng, rng.choice(plain), cpu)
        return encode(rng, branch, cpu, here + 2 + len(skipped)) + skipped
    if roll < 0.32:
        return encode(rng, INSTRUCTIONS["LRLK"], cpu)
    if roll < 0.34:
        return [base("LALK"), subroutine, base("CALA")] if roll < 0.33 else [base("TRAP")]
    return encode(rng, rng.choice(plain), cpu)


def random_image(seed, cpu="c25", pieces=25):
    rng = random.Random(seed)
    handler, subroutine = 0x20, 0x30
    program = {0: base("B"), 1: START}
    for vector in (2, 4, 6, 0x18, 0x1A, 0x1C, 0x1E):
        program |= {vector: base("B"), vector + 1: handler}
    service = [base("ADDK") | 1, base("IN") | 0x7E, base("EINT"), base("RET")]
    program |= dict(enumerate(service, handler))
    program |= dict(enumerate([base("ADD") | 0xA0, base("APAC"), base("RET")], subroutine))
    words = [base("LDPK") | 6, base("IN") | 0x10, base("OUT") | 0x111]
    for _ in range(pieces):
        words += random_piece(rng, cpu, START + len(words), subroutine)
    program |= dict(enumerate([*words, base("B"), START], START))
    quiet = rng.random() < 0.5  # small words, so that long sums do not overflow
    word = (lambda: rng.randrange(-900, 900) & 0xFFFF) if quiet else (lambda: any_word(rng))
    program |= {address: word() for address in range(0x2000, 0x2100)}
    data = {address: word() for address in (*range(0x60, 0x80), *range(0x200, 0x600))}
    if rng.random() < 0.4:
        data |= {2: 50, 3: rng.randrange(20, 400), 4: 0x08}  # TIM, PRD, and TINT in IMR
    return Image(program, data, cpu=cpu)


def _event_piece(rng, label):
    """Source that waits for an event, causes one, or is long enough to have one fall inside."""
    register = rng.choice(["0", "1", "2", "3", "5"])  # all but IMR
    choices = [
        *(" EINT", " EINT\n ADDK 3", " EINT\n EINT", " DINT\n ADD 61h\n SACL 61h\n EINT"),
        *(" IDLE", " IDLE", " DINT\n RPTK 60\n NOP\n IDLE"),
        f" EINT\n RPTK {rng.choice([0, 2, 30, 200])}\n ADD 61h,{rng.randrange(16)}",
        f" LRLK 1,3F0h\n RPTK {rng.choice([3, 20, 90])}\n MACD 2000h,*-",
        f" LRLK 1,{rng.choice([0, 0x78, 0x3FA])}\n RPT 63h\n ADD *+",
        f" RPTK 2\n {rng.choice(['IN 62h,0', 'OUT 62h,1', 'ADD 2', 'ADD 0', 'SACL 1'])}",
        f" LACK {rng.choice([0x3F, 0x3F, 0x0F, 0x18, 0x28, 0x37])}\n SACL 4",
        f" LACK {rng.choice([0, 1, 2, 9, 150])}\n SACL 2",
        f" LACK {rng.randrange(25, 256)}\n SACL 3",
        f" ADD {register}\n SACL 62h\n OUT 62h,2",
        f" LARK 1,{register}\n ADD *",
        *(" SACL 1", " LARK 1,1\n SACL *", " ANDK 0FFFCh\n SACL 1", " IN 62h,0\n OUT 62h,1"),
        *(" STXM", " RTXM", " FORT 1", " FORT 0", " CALL routine", " TRAP"),
        f" BIOZ {label}\n B $-2\n{label} IN 62h,0",
        f" EINT\n{label} LAC 60h\n BZ {label}\n ZAC\n SACL 60h",  # until a handler has run
        f"{label} LAC 2\n SUBK 12\n BLZ {label}",
        f" LARK 1,9\n LARK 3,70h\n{label} LARP 3\n IN *+,0,1\n OUT 70h,1\n BANZ {label},*-",
        f" LACK 200\n{label} SFR\n BC $+4\n SACL 61h\n NOP\n BNZ {label}",
        f" LARK 1,{rng.randrange(30)}\n{label} BANZ {label},*-",
    ]
    return rng.choice(choices)


def random_event_image(seed, pieces=8):
    """A program that lives by interrupts and polling."""
    rng = random.Random(seed)
    work = [" IN 64h,0", " OUT 64h,1", " ADD 0", " SACL 1", " ADDK 1", " RPTK 9\n SFL", " ADD 2"]
    lines = [" B start"]
    for vector in (2, 4, 6, 0x18, 0x1A, 0x1C, 0x1E):
        lines += [f" .org {vector}", f" B handler{rng.randrange(2)}"]
    for number in range(2):
        lines += [f"handler{number} SAR 2,60h", *rng.sample(work, rng.randrange(4))]
        lines += [" EINT" if rng.random() < 0.9 else " NOP", " RET"]
    lines += ["routine ADDK 7\n RET", "start LDPK 0\n LARP 1\n LARK 2,1\n LACK 5\n SACL 63h"]
    lines += [f" LACK {rng.randrange(30, 256)}", " SACL 3", " SACL 2"]
    lines += [f" LACK {rng.choice([0x3F, 0x3F, 0x08, 0x1F, 0x37])}", " SACL 4", "loop"]
    lines += [_event_piece(rng, f"wait{number}") for number in range(rng.randrange(1, pieces))]
    lines += [rng.choice([" B loop"] * 6 + [" EINT\n B $", " EINT\n B $,*+"])]
    return assemble_text("\n".join(lines))
