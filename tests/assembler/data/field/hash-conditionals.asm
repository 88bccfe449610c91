; Expect CA07 with -D LOUD, else CA01.
#define QUIET 1
#IFDEF LOUD
        LACK    7
#ELSE
        LACK    QUIET
#ENDIF
