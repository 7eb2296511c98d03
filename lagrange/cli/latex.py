"""A table for LaTeX's booktabs package, in which every cell stays text."""

_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "#$%&_{}"}
    | {letter: "{" + letter + "}" for letter in "[]*"}  # or the rule or row before would read them
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


def tabular(cells: list[list[str]], is_number: list[bool]) -> list[str]:
    """The first row of `cells` is the header."""
    header, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in cells)
    columns = "".join("r" if number else "l" for number in is_number)
    top = [r"% needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return [*top, header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]


def _escaped(text: str) -> str:
    text = text.translate(_ESCAPES)
    while "--" in text:  # which would become one dash
        text = text.replace("--", "-{}-")
    return text
