"""Tables for LaTeX, with booktabs' rules. Any text stays text."""

import unicodedata
from collections.abc import Sequence

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # After a line's end, LaTeX would take these for the options of that line's end.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{sign: f"\\textsuperscript{{{digit}}}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"\\textsubscript{{{digit}}}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": "$<$",
    ">": "$>$",
    "°": r"\textdegree{}",
    "±": r"$\pm$",
    "−": "$-$",
    "⁻": "$^-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "→": r"$\rightarrow$",
    "√": r"$\surd$",
    "∞": r"$\infty$",
    "µ": r"$\mu$",
    "\u2126": r"$\Omega$",
    "–": "--",
    "\N{NO-BREAK SPACE}": "~",
    "…": r"\dots{}",
}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].lower().replace("lamda", "lambda")
    _ESCAPES[_letter] = f"$\\{_name.title() if _letter.isupper() else _name}$"

_LINES_A_PAGE = 40
# In characters: a line of small type, the space between two columns, and text that need not wrap.
_LINE, _BETWEEN, _SHORT = 88, 2, 16


def escape(text: str) -> str:
    r"""Text that LaTeX prints as it is.

    >>> print(escape("temp_air ±5% (W/m²)"))
    temp\_air $\pm$5\% (W/m\textsuperscript{2})
    """
    return "".join(_ESCAPES.get(sign, sign if sign.isprintable() else " ") for sign in text)


def table(
    heads: Sequence[Sequence[str]],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[bool],
    caption: str,
    note: str,
    totals: int,
) -> str:
    """A floating table, or a longtable if it is longer than a page. `heads` are its first rows."""

    def lines(part: Sequence[Sequence[str]]) -> list[str]:
        return [" & ".join(map(escape, row)) + r" \\" for row in part]

    layout, head = _layout(heads, rows, numeric), [r"\toprule", *lines(heads), r"\midrule"]
    body = lines(rows)
    if totals:
        body.insert(-totals, r"\midrule")
    title = [f"\\caption{{{escape(caption)}}}"] if caption else []
    foot = [rf"\par\smallskip{{\footnotesize {escape(note)}\par}}"] if note else []
    small = r"\small\setlength{\tabcolsep}{4pt}\setlength{\belowcaptionskip}{4pt}"
    # A cell that wraps has about half of the page's width.
    if sum(1 + 2 * max(map(len, row)) // _LINE for row in rows) <= _LINES_A_PAGE:
        parts = [r"% Needs \usepackage{array,booktabs}", r"\begin{table}[htbp]"]
        parts += [rf"\centering{small}", *title, f"\\begin{{tabular}}{{{layout}}}", *head]
        parts += [*body, r"\bottomrule", r"\end{tabular}", *foot, r"\end{table}"]
    else:
        parts = [r"% Needs \usepackage{array,booktabs,longtable}", rf"\begingroup{small}"]
        parts += [f"\\begin{{longtable}}{{{layout}}}", *(line + r" \\" for line in title)]
        parts += [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
        parts += [*body, r"\end{longtable}", *foot, r"\endgroup"]
    return "\n".join(parts) + "\n"


def _width(text: str) -> float:
    """In characters. A capital is wider than the others."""
    return len(text) + 0.5 * sum(map(str.isupper, text))


def _layout(
    heads: Sequence[Sequence[str]], rows: Sequence[Sequence[str]], numeric: Sequence[bool]
) -> str:
    """The columns' alignments. In a table that is too wide, headings and long texts wrap."""
    columns = list(zip(*heads, *rows, strict=True))
    natural = [max(map(_width, column)) + _BETWEEN for column in columns]
    if sum(natural) <= _LINE:
        return "".join("r" if right else "l" for right in numeric)
    least = []
    for column, right in zip(columns, numeric, strict=True):
        words = [_width(word) for cell in column for word in cell.split()]
        whole = [_width(cell) for cell in column[len(heads) :] if right or len(cell) <= _SHORT]
        least.append(max([1, *words, *whole]) + _BETWEEN)
    wanted = [most - some for most, some in zip(natural, least, strict=True)]
    spare = max(_LINE - sum(least), 0) / max(sum(wanted), 1)
    widths = [some + spare * more for some, more in zip(least, wanted, strict=True)]
    return "".join(
        rf">{{\ragged{'left' if right else 'right'}\arraybackslash}}"
        rf"p{{\dimexpr{width / sum(widths) - 0.0005:.3f}\linewidth-2\tabcolsep}}"
        for width, right in zip(widths, numeric, strict=True)
    )
