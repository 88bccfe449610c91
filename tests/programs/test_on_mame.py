"""The programs lean on nothing peculiar to this simulator: an outside core gives the same words."""

import numpy as np

from tests.oracle.mame import needs_mame, outputs_of_all_on_mame
from tests.programs.harness import image_of, noise, run, words
from tests.programs.test_dtmf import dial, press

ON_NOISE = """
    adpcm_decode adpcm_encode biquad dct8 divide fir lms_enhance mulaw_decode mulaw_encode
    multiply32 noisy_tone qmf sigma_delta_decimate sigma_delta_modulate square_root wavelet
    delta_modulate fxlms line_source sigma_delta_first undersample wavelet_denoise
"""


@needs_mame
def test_mame_gives_the_same_output():
    inputs = {f"{name}.asm": noise(256, peak=0.6) for name in ON_NOISE.split()}
    inputs["idct8.asm"] = noise(256, peak=0.1)  # it clips with ADDH, where MAME departs from TI
    inputs["dtmf_detect.asm"] = words(dial(map(press, "1590D")))
    outputs = outputs_of_all_on_mame([(image_of(name), x) for name, x in inputs.items()])
    different = [
        name
        for (name, x), output in zip(inputs.items(), outputs, strict=True)
        if not (len(output) and np.array_equal(output, run(name, x).output))
    ]
    assert different == []
