; Expect 4321 from: run --out-port 7=-, given some way to put "state" in data memory, else a warning.
        .sect   "state"
level   .word   4321
        .text
        LRLK    AR1,level
        LARP    AR1
        OUT     *,7
        B       $
