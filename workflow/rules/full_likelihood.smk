rule full_analyses:
    input:
        [],


rule large_sample:
    input:
        [],
