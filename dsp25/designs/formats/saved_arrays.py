"""NumPy's .npy and .npz, MATLAB's .mat, pyfda's exports, and impulse responses in sound files.

Nothing is ever unpickled.
"""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from dsp25.designs.formats import UNNAMED, Array, Found
from dsp25.designs.systems import MOST_COEFFICIENTS
from dsp25.designs.table import as_complex
from dsp25.signals.binary import NPY_MAGIC
from dsp25.signals.sound import has_sound_header
from simulator.errors import Dsp25Error

_LARGEST_ARRAY_BYTES = 1 << 22
_MOST_ARRAYS = 1000
_PYFDA_UNITS = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def read_saved_arrays(content: bytes, suffix: str) -> Found | None:
    """Return None if the content is not one of these binary formats."""
    if content.startswith(NPY_MAGIC):
        with _damage(".npy"):
            return Found("NumPy .npy", {UNNAMED: _npy(content)})
    if content.startswith(b"PK\x03\x04"):
        with _damage(".npz"):
            return _npz(content)
    if content.startswith(b"MATLAB 7.3") or content.startswith(b"\x89HDF"):
        raise Dsp25Error("a version 7.3 .mat file is not read. Save it with save(..., '-v7').")
    if content[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (
        suffix == ".mat" and (b"\0" in content[:4] or content.startswith(b"MATLAB 5"))
    ):
        with _damage(".mat"):
            return _mat(content)
    if has_sound_header(content):
        with _damage("sound"):
            return _impulse_response(content)
    if content[:1] == b"\x80" and content[1:2] in b"\x02\x03\x04\x05":
        raise Dsp25Error("a pickle can run code, so it is not read. Save it as .npz or JSON.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise _workbook()
    return None


def from_pyfda(values: Mapping[str, object], container: str) -> Found:
    """A filter that pyfda saved holds every form of it, and the rate in the unit on display."""
    found = Found(f"pyfda {container}", signs="scipy", fraction_bits=0)
    forms = {key: _numeric(values.get(key, [])) for key in ("sos", "zpk", "ba")}
    is_fir = str(values.get("ft")) == "FIR"
    for key in ("ba", "sos", "zpk") if is_fir or _is_made_as_ba(values.get("creator")) else forms:
        if (array := forms[key]) is not None and array.size:
            found.arrays[key] = array
            break
    unit = _PYFDA_UNITS.get(str(values.get("freq_specs_unit", "Hz")))
    rate = _numeric(values.get("f_S", values.get("fs", 0)))
    if unit and rate is not None and rate.size == 1 and 2 < rate.real.item() * unit < math.inf:
        found.fs = rate.real.item() * unit
    return found


def _is_made_as_ba(creator: object) -> bool:
    """Then the other forms were derived from b and a, and may have lost digits or a delay."""
    return isinstance(creator, list | np.ndarray) and bool(re.match(r"\W*ba\b", str(creator)))


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Dsp25Error:
        raise
    except Exception as error:  # each library has its own kinds of error for a damaged file
        raise Dsp25Error(
            f"a truncated or damaged {kind} file ({str(error)[:80]}). Save it again."
        ) from None


def _npy(content: bytes) -> Array:
    array = _numeric(_stored(content))
    if array is None:
        raise Dsp25Error("the array does not hold numbers. Save the coefficients alone.")
    return array


def _stored(content: bytes) -> Array:
    file = io.BytesIO(content)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    formats = np.lib.format
    read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, kind = read(file)
    if kind.hasobject:
        raise Dsp25Error(
            "it holds pickled Python objects, which can run code and are not read. "
            "Save plain arrays, as in numpy.savez(file, b=b, a=a)."
        )
    if math.prod(shape) * kind.itemsize > _LARGEST_ARRAY_BYTES:
        raise _too_large()
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def _npz(content: bytes) -> Found:
    found = Found("NumPy .npz")
    values: dict[str, Array] = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
            raise _workbook()
        for member in archive.infolist()[:_MOST_ARRAYS]:
            name = member.filename.removesuffix(".npy")
            try:
                if member.file_size > _LARGEST_ARRAY_BYTES:
                    raise _too_large()
                values[name] = _stored(archive.read(member))
            except Dsp25Error as error:
                found.errors[name] = Dsp25Error(f"'{name}': {error}")
    if "f_S" in values and values.keys() & {"ba", "sos", "zpk"}:
        return from_pyfda(values, ".npz")
    if {"arr_0", "arr_1"} == values.keys():  # numpy.savez(file, b, a)
        values = {"b": values["arr_0"], "a": values["arr_1"]}
    _add_numeric(values, "", found)
    return found


def _mat(content: bytes) -> Found:
    from scipy.io import loadmat, whosmat

    found = Found("MATLAB .mat", signs="scipy")
    file: Any = io.BytesIO(content)  # SciPy's type hints allow only a name
    small = []
    for name, shape, _ in whosmat(file)[:_MOST_ARRAYS]:
        if math.prod(shape) > MOST_COEFFICIENTS:
            found.errors[name] = Dsp25Error(f"'{name}': {_too_large()}")
        else:
            small.append(name)
    values = loadmat(file, variable_names=small, simplify_cells=True)
    _add_numeric({name: values[name] for name in small if name in values}, "", found)
    if not found.arrays and not found.errors:
        raise Dsp25Error(
            "it holds no numeric arrays; a filter object cannot be read. Export the coefficients "
            "instead, as in [b, a] = tf(Hd); save('filter.mat', 'b', 'a')."
        )
    return found


def _add_numeric(values: Mapping[str, object], prefix: str, found: Found) -> None:
    for name, value in values.items():
        if isinstance(value, Mapping):
            _add_numeric(value, f"{prefix}{name}.", found)
        elif not name.startswith("__") and (array := _numeric(value)) is not None:
            found.arrays[prefix + name] = array


def _numeric(value: object) -> Array | None:
    """pyfda stores numbers as text, and the gain of a zpk as a shorter row."""
    if isinstance(value, list) and value and all(isinstance(x, list | int | float) for x in value):
        rows = [row if isinstance(row, list) else [row] for row in value]
        if isinstance(value[0], list):
            value = [row + [0] * (max(map(len, rows)) - len(row)) for row in rows]
    with suppress(ValueError, TypeError, OverflowError):
        array = np.asarray(value)
        if array.dtype.kind == "U":
            cells = [as_complex(cell or "0") for cell in array.ravel().tolist()]
            return np.reshape(cells, array.shape)
        if array.dtype.kind in "iufc":
            return array
    return None


def _impulse_response(content: bytes) -> Found:
    import soundfile

    with soundfile.SoundFile(io.BytesIO(content)) as file:
        if file.frames > MOST_COEFFICIENTS:
            raise Dsp25Error(
                f"this is a sound file of {file.frames} samples, past the limit of "
                f"{MOST_COEFFICIENTS} for an impulse response. A signal goes after --input."
            )
        channels = file.read(always_2d=True).T
        arrays = {str(number): taps for number, taps in enumerate(channels, 1)}
        return Found("impulse response", arrays, fs=file.samplerate, fraction_bits=0, layout="taps")


def _too_large() -> Dsp25Error:
    return Dsp25Error(f"the array is past the limit of {MOST_COEFFICIENTS} coefficients.")


def _workbook() -> Dsp25Error:
    return Dsp25Error("this is a spreadsheet workbook. Save the sheet as CSV.")
