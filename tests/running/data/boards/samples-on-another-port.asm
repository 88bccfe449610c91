; Expect "8 in, 8 out" and cycles per sample from: run --in-port 6=step:samples=8 --out-port 6=x.txt; and --real-time bio to work.
wait:   BIOZ    get
        B       wait
get:    IN      60h,6
        OUT     60h,6
        B       wait
