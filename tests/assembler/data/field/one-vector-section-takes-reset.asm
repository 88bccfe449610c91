; Expect 1 from: run --out-port 7=-, or a demand for --section.
        .sect   "XINT_VEC"
        B       sent
        .text
        LACK    1
        B       show
sent:   LACK    2
show:   SACL    60h
        OUT     60h,7
        B       $
