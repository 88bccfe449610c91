; What every picture program shares: the size that leads a picture, and the range of a pixel
;
; A picture is its width, its height, its kind (1 for grey, 3 for red, green and blue), and then
; its pixels, row by row from the top left. A pixel is 128 times its 8-bit level.
;
; Call get_size with the kind that is wanted in ACC. It sets the modes, data page 6 and ARP = AR1.
; If the input is of another kind, or too wide, the program stops there and writes nothing.

WHITE   .set    255*128
GREY    .set    128*128         ; stands for 0 where a signed result is shown as a picture
        .ifndef MOST_WIDTH
MOST_WIDTH .set 4096
        .endif

WIDTH   .set    0300h
HEIGHT  .set    0301h
KIND    .set    0302h
LAST    .set    0303h           ; WIDTH - 1, for BANZ
WORD    .set    0304h           ; for anyone's use, between calls
PICTURE_END .set 0305h          ; the first word that the caller may use

; Take `step` from a counter, and go back while any is left.
again   .macro  counter,step,label
        LAC     counter
        SUBK    step
        SACL    counter
        BGZ     label
        .endm

; Limit ACC to the range from black to white.
clip    .macro
        BGEZ    lit?
        ZAC
lit?:   SBLK    WHITE
        BLEZ    dim?
        ZAC
dim?:   ADLK    WHITE
        .endm

; Read the size of a second picture, on port 2. It must be that of the first.
same_size .macro
        .eval   0,field
        .loop   3
        IN      WORD,PA2
        LAC     WORD
        SUB     WIDTH+field
        BNZ     refuse
        .eval   field+1,field
        .endloop
        .endm

get_size:
        LDPK    6
        SSXM
        SOVM
        SPM     1
        LARP    AR1
        IN      WIDTH,PA0
        IN      HEIGHT,PA0
        IN      KIND,PA0
        SUB     KIND
        BNZ     refuse
        LAC     HEIGHT
        BLEZ    refuse
        LAC     WIDTH
        SUBK    1
        BLZ     refuse
        SACL    LAST
        SBLK    MOST_WIDTH
        BGEZ    refuse
        RET
refuse: B       refuse

put_size:
        OUT     WIDTH,PA1
        OUT     HEIGHT,PA1
        OUT     KIND,PA1
        RET
