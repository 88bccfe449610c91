"""The comment that opens generated source: what it is, how to use it, and what it costs."""

from __future__ import annotations

from codegen.analysis.bounds.proof import Bounds
from codegen.analysis.bounds.wording import verdict
from codegen.compiled import Block, marginal_filters
from codegen.designs import FilterDesign
from codegen.filters.block import FilterBlock
from codegen.systems.block import Part, SystemBlock
from codegen.targets.c25.link import Linked
from codegen.targets.c25.text import wrapped
from codegen.transforms import wording
from codegen.transforms.block import TransformBlock


def header(block: Block, linked: Linked, bounds: Bounds, command: str) -> list[str]:
    if isinstance(block, TransformBlock):
        method = wording.method(block.structure, linked.style)
        title = f"{block.design.name}: {wording.title(block.design)} ({method})"
        lines = [*_frames(block), f"{linked.frame_cycles:,} cycles a frame."]
    elif isinstance(block, FilterBlock):
        title, lines = block.design.name + rate_text(block.design), _filter(block, linked)
    else:
        design = block.design
        title = design.name + (f" at {design.fs:g} Hz" if design.fs else "")
        lines = _system(block, linked)
    return [
        *wrapped(f"{title}, for the TMS320C25"),
        f"Made by: {command}",
        "",
        *linked.usage,
        *lines,
        *wrapped(verdict(bounds)),
        *wrapped(*(f"Warning: {notice}" for notice in block.notices)),
    ]


def described(part: Part) -> str:
    block = part.block
    if isinstance(block, TransformBlock):
        return f"{wording.title(block.design)}, {block.structure}"
    wide = "; it takes a low word too" * block.fixed.wide_input
    design = block.design
    what = ", ".join(dict.fromkeys(filter(None, (design.name, design.rate_change))))
    rate = f" at {design.fs:g} Hz" if design.fs else ""
    return f"{what}{rate}; {block.choice.describe()}{wide}"


def interleaving(block: SystemBlock) -> str:
    """How the ports' words are shared out. It is empty if they are not."""
    channels, outputs = block.design.channels, len(block.design.outputs)
    sentences = [f"The {channels} channels take turns on both ports."] * (channels > 1)
    each = "Each channel's" if channels > 1 else "The"
    return " ".join(sentences + [f"{each} {outputs} outputs take turns on port 1."] * (outputs > 1))


def lag_text(lag: int) -> str:
    words = "one input word" if lag == 1 else f"{lag} input words"
    return f"to spread the work, each output leaves {words} late"


def rate_text(design: FilterDesign) -> str:
    rate = f" at {design.fs:g} Hz" if design.fs else ""
    return rate + f", resampled by {design.up}/{design.down}" * (design.up * design.down > 1)


def _frames(block: TransformBlock) -> list[str]:
    design = block.design
    return wrapped(
        f"A frame in: {wording.reads(design)}.", f"A frame out: {wording.writes(design)}."
    )


def _filter(block: FilterBlock, linked: Linked) -> list[str]:
    multiplies = sum(len(node.products) + len(node.fine) for node in block.fixed.nodes)
    return [
        *wrapped(*block.reasons),
        f"{linked.cycles:.5g} cycles a sample; {multiplies} multiplies an output.",
        *_size_and_noise(block, linked),
    ]


def _system(block: SystemBlock, linked: Linked) -> list[str]:
    lines = wrapped(interleaving(block), *(f"{p.place}: {described(p)}." for p in block.parts))
    if transform := block.routes[0].transform:
        lines += _frames(transform)
    if linked.lag:
        lines.append(f"Lag: {lag_text(linked.lag)}.")
    return [*lines, f"{linked.cycles:.5g} cycles an input word.", *_size_and_noise(block, linked)]


def _size_and_noise(block: Block, linked: Linked) -> list[str]:
    memory, noise = linked.memory, block.predict_noise()
    words = (
        f"Words: {memory.program_words} of program, {memory.on_chip_words} of on-chip data, "
        f"{memory.external_words} of external data."
    )
    if marginal_filters(block):
        return [words]
    return [
        words,
        f"Predicted SNR {noise.snr_db:.1f} dB for white noise at 1/4 of full scale; "
        f"the 16-bit limit is {noise.limit_snr_db:.1f} dB.",
    ]
