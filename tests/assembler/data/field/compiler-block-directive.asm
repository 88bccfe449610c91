; Expect CA03 CE26: .block stores nothing, like .endblock, .sym and .line, which are accepted.
        .func   1
_three: .block  2
        LACK    3
        .endblock 3
        RET
        .endfunc 3,000000000H,1
