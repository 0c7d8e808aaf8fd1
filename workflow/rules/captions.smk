def shown(folder, category):
    """The folder that one `retrocohort.report.output.output` block writes."""
    return report(
        directory(folder),
        patterns=["{item}.png", "{item}.csv"],
        caption="../report/item.rst",
        category=category,
    )
