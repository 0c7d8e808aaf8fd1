rule anticipatory:
    input:
        [],
