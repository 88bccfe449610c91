; Expect about 8 outputs and no complaint from: run --real-time serial --fs 8000 --cycles 10000 -o -.
        B       go
        .org    1Ch
        SACL    1               ; XINT: send a word
        RET
go:     LDPK    0
        LACK    20h
        SACL    4
wait:   IDLE
        B       wait
