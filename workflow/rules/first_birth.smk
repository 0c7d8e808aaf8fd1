rule first_birth:
    input:
        [],
