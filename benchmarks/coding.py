"""Measures the coders and the picture programs: their figures and picture in docs/programs.md.

    python -m benchmarks.coding

It needs the `test` extra.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.programs import test_coders as coders
from tests.programs import test_pictures as pictures
from tests.programs.harness import image_of, noise, run, sine, snr_db, words
from tests.programs.test_coders import WAVELET_DELAY, late_snr_db
from tests.programs.test_pictures import as_levels, house, processed, psnr_db

GALLERY = Path(__file__).parent.parent / "docs" / "pictures.png"


def sound() -> None:
    white, vowel = noise(40_000), coders.vowel(40_000)
    tone = words(0.25 * sine(500, 8000, fs=64000))
    clean, noisy = coders.noisy_heavisine(8192, 1500)
    compressed = run("wavelet_compress.asm", clean)

    def through(name, x, delay=0, **defines):
        return late_snr_db(run(image_of(name, **defines), x).output, x, delay)

    def undone(name, forward, delay):
        return late_snr_db(run(name, run(forward, white).output).output, white, delay)

    figures = {
        "idct8.asm": undone("idct8.asm", "dct8.asm", 0),
        "wavelet_inverse.asm": undone("wavelet_inverse.asm", "wavelet.asm", WAVELET_DELAY),
        "delta_modulate.asm": through("delta_modulate.asm", tone),
        "dpcm.asm": through("dpcm.asm", vowel),
        "subband_coder.asm": through("subband_coder.asm", vowel, 6),
        "mdct_coder.asm": through("mdct_coder.asm", vowel, 32),
        "mdct_coder.asm, 16 bits": through("mdct_coder.asm", white, 32, BITS=16),
        **{
            f"plain {bits}-bit words": snr_db(
                (np.minimum(vowel, 8191) // (16384 >> bits) + 0.5) * (16384 >> bits), vowel
            )
            for bits in (3, 4)
        },
        "wavelet_compress.asm": late_snr_db(compressed.output, clean, WAVELET_DELAY),
        "before denoising": snr_db(noisy, clean),
        "wavelet_denoise.asm": late_snr_db(
            run("wavelet_denoise.asm", noisy).output, clean, WAVELET_DELAY
        ),
        "float, told the noise": late_snr_db(
            coders.soft_thresholded(noisy, 1500), clean, WAVELET_DELAY
        ),
    }
    for name, snr in figures.items():
        print(f"{name:26} {snr:5.1f} dB")
    print(f"wavelet_compress.asm writes {len(compressed.ports[2]) / len(clean):.1%} of the words")


def measured(name, levels, reference, second=None, **defines):
    result = processed(name, levels, second, **defines)
    return reported(f"{name} {defines or ''}", result, reference)


def reported(title, result, reference):
    levels = as_levels(result.output)
    cycles = result.machine.cycles / (256 * 192)
    print(f"{title:36} {psnr_db(levels, reference):5.1f} dB {cycles:6.1f} cycles a pixel")
    return levels


def picture_programs() -> dict[str, np.ndarray]:
    grey, rgb = house(), house(channels=3)
    specks, dull, moved = house("specks=0.1"), house("contrast=0.3"), house("right=3,down=-2")
    shown = {"picture": rgb / 255}
    for name, reference in pictures.WINDOWS.items():
        x = specks if name == "median" else grey
        for size in (5, 3):
            shown[name] = measured(f"picture_{name}.asm", x, reference(x, size), SIZE=size)
    shown["equalise"] = measured("picture_equalise.asm", dull, pictures.equalised(dull), dull)
    measured("picture_wavelet.asm", grey, pictures.haar_bands(grey))
    yiq = measured("rgb_to_yiq.asm", rgb, pictures.shown_yiq(rgb))
    measured("yiq_to_rgb.asm", yiq, rgb)
    measured("picture_motion.asm", moved, moved, grey)
    print(f"with no motion search: {psnr_db(grey, moved):.1f} dB")

    for quality in (50, 10):
        coded = processed("picture_dct.asm", grey, QUALITY=quality)
        numbers = coded.output[67:].reshape(-1, 64)
        off = numbers != np.rint(pictures.dct_coefficients(grey) / coded.output[3:67])
        decoding = run("picture_idct.asm", coded.output)
        decoded = reported("picture_idct.asm", decoding, pictures.dct_decoded(coded.output))
        print(
            f"quality {quality}: {psnr_db(decoded, grey):.1f} dB against the picture, "
            f"{np.mean(numbers == 0):.1%} zeros, {off.mean():.2%} rounded unlike float64, "
            f"{coded.machine.cycles / grey.size:.1f} cycles a pixel to code"
        )
    return {
        **{title: shown[title] for title in ("picture", "sobel", "laplacian")},
        "dct and idct, quality 10": decoded,
        "picture:specks=0.1": specks,
        "median": shown["median"],
        "picture:contrast=0.3": dull,
        "equalise": shown["equalise"],
    }


def gallery(shown: dict[str, np.ndarray]) -> None:
    figure = Figure(figsize=(10.6, 4.5), layout="constrained")
    for axes, (title, levels) in zip(figure.subplots(2, 4).flat, shown.items(), strict=True):
        axes.imshow(levels, cmap="gray", vmin=0, vmax=255)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    figure.savefig(GALLERY, dpi=100)


if __name__ == "__main__":
    sound()
    gallery(picture_programs())
