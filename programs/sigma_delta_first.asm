; A first-order sigma-delta modulator: 16-bit samples to a 1-bit stream
;
;     sum += u - v        v = +1 if sum >= 0, otherwise -1
;
; The sum is all the error so far, and each bit is chosen to bring it back, so the bits' mean is u.
; Their noise is shaped by (1 - 1/z): each doubling of the rate gains 9 dB, where the second order
; of sigma_delta_modulate.asm gains 15. A steady input gives a repeating pattern, heard as a tone.
;
; Input:   port 0, Q15. u is half of it, and is held for 32 bits.
; Output:  port 1, 32 bits for each input, one to a word, as +0.5 or -0.5 in Q15
; Cycles:  645 per input
; Run:     dsp25 run sigma_delta_first.asm --fs 8000 --input tone:440 --output bits.wav

ORDER   .set    1
        .include "sigma_delta_modulate.asm"
