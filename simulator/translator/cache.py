"""Keeps the translations of big programs in the user's cache folder.

An entry is a SHA-256 digest, a line of JSON that describes the blocks, and their code. It
is written beside its place and renamed, so two runs at once never see half of one. An entry that is
damaged counts as absent, and a folder that cannot be used only costs time.
"""

import hashlib
import io
import json
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from simulator.translator.block import Block
from simulator.translator.native import host_identity

FOLDER_VARIABLE = "DSP25_CACHE_DIR"  # another folder; set to nothing, no cache
MAX_BYTES = 64 << 20
_SUFFIX = ".native"
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Region:
    """Blocks that were compiled together."""

    blocks: list[Block]
    machine_code: bytes
    packed_text: bytes  # its IR, if that has yet to be optimised


def entry_for(description: str) -> Path | None:
    """The file for a program, given all that its translation depends on."""
    chosen = os.environ.get(FOLDER_VARIABLE)
    if chosen == "":
        return None
    if chosen is None:
        from platformdirs import user_cache_dir

        chosen = user_cache_dir("dsp25", appauthor=False)
    key = hashlib.sha256(f"{_version()} {host_identity()} {description}".encode()).hexdigest()
    return Path(chosen) / "translations" / f"{key[:40]}{_SUFFIX}"


@cache
def _version() -> str:
    """The simulator's own source, so that no change to it can meet an old translation."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def read(entry: Path) -> list[Region]:
    try:
        if not _is_private(entry.parent) or entry.stat().st_size > MAX_BYTES:
            return []
        content = entry.read_bytes()
    except OSError:
        return []
    digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    if digest != _digest(entry, body):
        return []
    with suppress(OSError):
        os.utime(entry)  # the least recently used go first
    stream = io.BytesIO(body)
    return [
        Region([*map(_block, blocks)], stream.read(code_length), stream.read(text_length))
        for code_length, text_length, blocks in json.loads(stream.readline())
    ]


def write(entry: Path, regions: list[Region]) -> None:
    header = [
        [
            len(region.machine_code),
            len(region.packed_text),
            [vars(block) for block in region.blocks],
        ]
        for region in regions
    ]
    codes = [region.machine_code + region.packed_text for region in regions]
    body = b"".join([json.dumps(header).encode(), b"\n", *codes])
    if _DIGEST_BYTES + len(body) > MAX_BYTES:
        return
    with suppress(OSError):
        entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(entry.parent):
            return
        # One that a killed run leaves behind is trimmed like any other entry.
        handle, scratch = tempfile.mkstemp(_SUFFIX, "unfinished-", entry.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_digest(entry, body) + body)
            Path(scratch).replace(entry)
        finally:
            Path(scratch).unlink(missing_ok=True)
        _trim(entry.parent)


def _digest(entry: Path, body: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + body).digest()


def _block(fields: dict[str, Any]) -> Block:
    fields["words"] = {int(address): word for address, word in fields["words"].items()}
    return Block(**fields)


def _is_private(folder: Path) -> bool:
    """What is in it gets run, so nobody else may be able to write there."""
    if not hasattr(os, "getuid"):
        return True
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(OSError):  # another run may be trimming too
            status = path.stat()
            entries.append((status.st_mtime_ns, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)
