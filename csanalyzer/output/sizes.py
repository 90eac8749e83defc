"""The table of `convert --compare`."""

from csanalyzer.views.comparison import Size, best

_HEADINGS = ("parts", "statements", "tests", "added attributes", "total")


def size_table(sizes: list[Size]) -> str:
    rows = [("view", *_HEADINGS), *((size.view, *map(str, (*size[1:], size.total))) for size in sizes)]
    lines = [
        "  ".join([f"{row[0]:8}", *(cell.rjust(len(head)) for cell, head in zip(row[1:], _HEADINGS, strict=True))])
        for row in rows
    ]
    *others, last = (size.view for size in best(sizes))
    winners = f"{', '.join(others)} and {last} views suit" if others else f"{last} view suits"
    return "\n".join([*lines, "", f"The {winners} this model best, by the least total."])
