; Expect CA05 6060 with --cpu c25, which the manual says overrides the source.
        .cpu    32010
        LACK    5
        SACL    60h
