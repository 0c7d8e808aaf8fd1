rule multiprocess:
    input:
        [],
