; For the speed benchmark: a timer interrupt every 100 cycles takes a sample, with IDLE between.

sample  .set    60h
last    .set    61h

        B       start
        .org    18h
        B       tick
        .org    20h
start   LDPK    0
        ZAC
        SACL    last
        LACK    99
        SACL    3               ; PRD
        SACL    2               ; TIM
        LACK    8
        SACL    4               ; IMR: TINT only
        EINT
sleep   IDLE
        B       sleep

tick    IN      sample,0
        LAC     sample,15
        ADD     last,15
        SACH    last
        OUT     last,1
        EINT
        RET
