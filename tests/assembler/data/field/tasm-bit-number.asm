; Expect 9F60 with --dialect tasm, since TASM inverts the bit code; otherwise TI's 9060, with a warning because .msfirst is TASM's.
        .msfirst
        .org    0
        BIT     60h,0
        .end
