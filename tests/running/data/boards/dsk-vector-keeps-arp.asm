; Expect 1234 from: run -i silence:samples=4 --real-time serial --out-port 7=-. "B isr,*,AR0" below gives 1234.
        .ps     0FA0Ah
        B       isr
        .ps     0FB00h
        .entry
        LDPK    0
        LALK    1234
        SACL    61h
        LARK    AR2,61h
        LARK    AR3,62h
        LARP    AR3
        LARP    AR2             ; ARP = 2, ARB = 3
        LACK    10h
        SACL    4
        IDLE
        OUT     *,7             ; through AR2, if the handler put ARP back
        B       $
isr:    SST1    60h             ; counts on the kit's vector having copied ARP to ARB
        LARP    AR7
        LST1    60h
        RET
