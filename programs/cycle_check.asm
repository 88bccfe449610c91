; Times each class of instruction, to check dsp25's cycle table on a real chip
;
; The timer falls by one each cycle. A probe reads it, runs one instruction and reads it again, and
; what an empty probe takes is subtracted. Every probe runs from block B0, then from external
; memory. This program has not been run on a chip.
;
; It needs a C25 that starts it from reset, with RAM at XDATA. It also reads port IN_PORT, writes
; port OUT_PORT and writes over `far_table` in program memory: choose ports that do no harm. Set
; any of the five names below with -D. With ROM=1, for an E25 or P25 in microcomputer mode, the
; words below 1000h go into the chip and the rest into external memory.
;
; Input:   port 2, whose words are ignored
; Output:  port 1, one count for each row that `dsp25 cycles` lists; port 2, words to ignore
; Cycles:  up to 93 per output
; Run:     dsp25 run cycle_check.asm --output counts.txt --in-port 2=silence --out-port 2=spare.txt

RESULTS   .set  1               ; the port that takes the counts
IN_PORT   .set  2
OUT_PORT  .set  2
XDATA     .set  400h            ; PASSES words of external RAM
ROM       .set  0

PASSES    .set  8
LONGEST   .set  10              ; words in a probe
NEAR      .set  300h            ; PASSES words of B1
B0_DATA   .set  200h
B0_PROBE  .set  0FF00h          ; the same word, as program
B0_STOP   .set  B0_PROBE+10h
B0_TABLE  .set  B0_PROBE+20h

PROBE     .set  60h             ; the address of the next probe's link
IN_B0     .set  61h
EMPTY     .set  62h             ; what an empty probe takes
BEFORE    .set  63h
AFTER     .set  64h
COUNT     .set  65h
          .mmregs

; A probe has no branch to itself, so it runs from anywhere. The word before it links to the next.
probe   .macro  passes,address,accumulator,mnemonic,operands
        .word   next?
        LRLK    AR1,address
        LALK    accumulator
        LAR     AR6,TIM
        .if     passes > 1
        RPTK    passes-1
        .endif
        mnemonic operands
        LAR     AR7,TIM
        RET
next?
        .endm

; Once and repeated, with the operand on chip and then external.
four    .macro  accumulator,mnemonic,operands
        probe   1,NEAR,accumulator,mnemonic,operands
        probe   PASSES,NEAR,accumulator,mnemonic,operands
        probe   1,XDATA,accumulator,mnemonic,operands
        probe   PASSES,XDATA,accumulator,mnemonic,operands
        .endm

; The instructions that reach into program memory, given a table and a branch target there.
reach   .macro  table,target
        four    0,MAC,table,*
        four    table,TBLR,*
        four    0,BLKP,table,*
        probe   1,NEAR,0,B,target
        probe   1,NEAR,target,BACC
        .endm

probes  .macro
        probe   1,NEAR,0
        probe   1,NEAR,0,NOP
        probe   PASSES,NEAR,0,NOP
        probe   1,NEAR,0,LALK,0
        probe   1,NEAR,0,BNZ,0
        four    0,LAC,*
        four    0,LAR,AR2,*
        four    0,SACL,*
        four    0,IN,*,IN_PORT
        four    0,OUT,*,OUT_PORT
        four    0,BLKD,NEAR,*
        four    0,BLKD,XDATA,*
        four    B0_TABLE,TBLW,*
        four    far_table,TBLW,*
        reach   B0_TABLE,B0_STOP
        reach   far_table,far_stop
        .if     ROM
        reach   rom_table,rom_stop
        .endif
        .word   last?           ; a timer interrupt is waiting, and its vector reads the timer
        LAR     AR6,TIM
        IDLE
        RET
last?   .word   0
        .endm

        .org    0
        B       start
        .org    18h
        LAR     AR7,TIM
        RET

        .org    20h
start:  LDPK    0
        ROVM
        SPM     0
        CNFD
        LALK    0FFFFh
        SACL    PRD             ; so that differences are right modulo 65536
        LACK    8
        SACL    IMR             ; TINT only, which nothing but IDLE lets in
        ZAC
        SACL    GREG
        LARP    AR1
        LRLK    AR1,NEAR
        RPTK    PASSES-1
        SACL    *+
        LRLK    AR1,XDATA
        RPTK    PASSES-1
        SACL    *+
        LRLK    AR1,B0_DATA
        RPTK    255
        SACL    *+
        LRLK    AR1,B0_DATA+B0_STOP-B0_PROBE
        RPTK    1
        BLKP    far_stop,*+
        SACL    COUNT
        LT      COUNT
        MPYK    0
        CNFP

        LACK    1
        SACL    IN_B0
        LALK    far_probes
        CALL    time_all
        ZAC
        SACL    IN_B0
        LALK    far_probes
        CALL    time_all
        .if     ROM
        LALK    rom_probes
        CALL    time_all
        .endif
        ZAC
        SACL    IMR
done:   B       done

; Run the list of probes at ACC. The first is the empty one.
time_all:
        SACL    PROBE
        CALL    time_one
        SACL    EMPTY
more:   CALL    time_one
        SUBS    EMPTY
        SACL    COUNT
        OUT     COUNT,RESULTS
        ZALS    PROBE
        TBLR    COUNT
        ZALS    COUNT
        BNZ     more
        RET

; Run the next probe, and return its cycles in ACC.
time_one:
        LACK    2
        SACL    TIM             ; runs out at once, and leaves a request for IDLE to find
        ZALS    PROBE
        TBLR    PROBE
        ADDK    1
        BIT     IN_B0,15
        BBZ     enter
        CNFD
        LRLK    AR1,B0_DATA
        RPTK    LONGEST-1
        TBLR    *+
        CNFP
        LALK    B0_PROBE
enter:  CALA
        SAR     AR6,BEFORE
        SAR     AR7,AFTER
        ZALS    BEFORE
        SUBS    AFTER
        RET

        .if     ROM
rom_stop:
        LAR     AR7,TIM
        RET
rom_table:
        .space  16*PASSES
rom_probes:
        probes
        .org    1000h
        .endif

far_stop:
        LAR     AR7,TIM
        RET
far_table:
        .space  16*PASSES
far_probes:
        probes
        .space  16*LONGEST      ; the copy of the last probe reads this far
