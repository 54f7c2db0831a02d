"""Users' text in places where Streamlit reads Markdown."""

import re
import string
from collections.abc import Iterable

_PUNCTUATION = re.compile(f"[{re.escape(string.punctuation)}]")
# Emoji codes, bare hosts, e-mail addresses and arrows are found after backslashes are resolved.
# An invisible word joiner inside them keeps them text. A whole URL is spared, to be of use.
_FOUND_LATER = re.compile(
    r":(?=[\w+-][\w+/-]*:)|(?<!/)www(?=\.)|@(?=\w)|(?<!\S)[<~>-](?=[-=>]>?(?!\S))", re.IGNORECASE
)
_WORD_JOINER = "\u2060"


def escape(text: object) -> str:
    r"""Make text show as it is written in labels, captions, messages, tabs and radio options.

    The options of a select box, `st.text` and the cells of `st.dataframe` need no escaping.

    >>> print(escape("**x** costs $5"))
    \*\*x\*\* costs \$5
    """
    one_line = " ".join(str(text).split())
    broken = _FOUND_LATER.sub(lambda match: match[0] + _WORD_JOINER, one_line)
    return _PUNCTUATION.sub(lambda match: "\\" + match[0], broken)


def bullets(lines: Iterable[object]) -> str:
    """A Markdown list of plain lines."""
    return "\n".join(f"- {escape(line)}" for line in lines)
