; Expect a way to load a raw image at 0FA00h: the four bytes FF 80 FA 00 should halt there.
        .ps     0FA00h
        .entry
        B       $
