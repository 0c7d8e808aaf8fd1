rule current_status:
    input:
        [],
