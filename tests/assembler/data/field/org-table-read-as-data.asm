; Expect 4321 from: run --out-port 7=-, on a board whose external RAM serves both spaces, else a warning.
        .org    0
        LRLK    AR1,900h
        LARP    AR1
        OUT     *,7
        B       $
        .org    900h
        .word   4321
