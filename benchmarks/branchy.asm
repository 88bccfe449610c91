; Control-heavy code for the speed benchmark: short blocks, nested calls, and branches that follow
; a pseudo-random word. Its own generator drives it, so it takes the same kind of path on any input.

sample  .set    0
seed    .set    1
value   .set    2
result  .set    3
peak    .set    4

        LDPK    6
        LARP    AR1
        ZAC
        SACL    seed
        SACL    peak
loop    IN      sample,0
        CALL    random
        CALL    compress
        CALL    follow
        OUT     result,1
        B       loop

; value = sample + the next word of a linear congruential generator
random  LT      seed
        MPYK    2053
        PAC
        ADLK    13849
        SACL    seed
        ADD     sample
        SACL    value
        RET

; result = the place of the magnitude's top bit, with the value's sign
compress
        LAC     value
        BGEZ    positive
        NEG
        CALL    top_bit
        NEG
        SACL    result
        RET
positive
        CALL    top_bit
        SACL    result
        RET

top_bit LARK    AR1,0
        BZ      counted
halve   MAR     *+
        SFR
        BNZ     halve
counted SAR     AR1,result
        LAC     result
        RET

; peak rises at once and falls slowly
follow  LAC     value
        SUB     peak
        BLEZ    fall
        LAC     value
        SACL    peak
        RET
fall    LAC     peak
        SUBK    200
        SACL    peak
        RET
