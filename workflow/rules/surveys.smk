rule nfhs:
    input:
        [],


rule analyses:
    input:
        [],
