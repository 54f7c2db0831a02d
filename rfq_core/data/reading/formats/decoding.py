"""Bytes in any usual encoding to UTF-8 with plain line ends."""

import codecs
import re

from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.table import NoTable
from rfq_core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = {
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp850": "DOS",
    "mac-roman": "old Macintosh",
}
_RARE_IN_WESTERN = re.compile(rb"[\x81-\x83\x88\x8d\x8f\x90\x98\x9d]")
_FORMATS_READ = "Save the table as CSV or Excel."


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("rfq-windows", _as_windows)


def to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    """The content as UTF-8, the encoding that it had, and notes on a guessed one."""
    notes: list[str] = []
    encoding = encoding or _marked_encoding(content)
    if encoding:
        content = _recode(name, content, encoding)
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    head = content[:65_536]
    if b"\0" in content or len(re.findall(rb"[\x01-\x08\x0e-\x1a]", head)) > len(head) / 100:
        raise NoTable(f"{name} is a binary file, not a table. {_FORMATS_READ}")
    if not content or content.isspace():
        raise NoTable(f"{name} is empty. Choose a file that holds a table.")
    if re.match(rb"\s*(%PDF|<(!doctype|html|\?xml|table)|\{\\rtf)", head, re.I):
        raise NoTable(f"{name} is a web page or a document, not a table. {_FORMATS_READ}")
    if not encoding:
        content, encoding, notes = _from_unmarked(name, content)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding, notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _recode(name: str, content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise InputError(f"{encoding!r} is no known encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is cut off, or is not {encoding} text (at byte "
            f"{getattr(error, 'start', 0):,}). Choose another encoding, or save it as UTF-8."
        ) from error


def _from_unmarked(name: str, content: bytes) -> tuple[bytes, str, list[str]]:
    try:
        if not content.isascii():
            content.decode()
        return content, "utf-8", []
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and not content[: error.start].isascii():
            raise InputError(f"{name} is cut off within a letter. Save it again.") from error
        start = error.start

    sample = content[max(0, start - 100_000) : start + 100_000]
    foreign = re.findall(rb"[\x80-\xff]+", sample)
    as_utf8 = sum(run.decode(errors="ignore").encode() == run for run in foreign)
    # Western accents stand alone among ASCII letters, where other scripts fill whole words.
    unlikely = sum(len(run) > 2 or _RARE_IN_WESTERN.search(run) is not None for run in foreign)
    if as_utf8 < len(foreign) / 2 and unlikely > len(foreign) / 3:
        raise _ask_encoding(name, sample)
    if as_utf8 > len(foreign) / 10:
        text, encoding = content.decode("utf-8", "rfq-windows"), "a mix of UTF-8 and Windows-1252"
    else:
        text, encoding = content.decode("cp1252", "replace"), "Windows-1252"
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode("utf-8", "rfq-windows"))
    note = (
        f"The text was read as {encoding}. If {word and word[0]!r} looks wrong, choose another "
        "encoding (--encoding)."
    )
    return text.encode(), "cp1252", [note]


def _ask_encoding(name: str, sample: bytes) -> ReadingQuestion:
    """The likeliest encoding comes first. A few names are too little text to rely on it."""
    from charset_normalizer import from_bytes

    word = max(re.findall(rb"[A-Za-z]{0,12}[\x80-\xff][\x40-\xff]{0,23}", sample)[:20], key=len)
    fitting = from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS), threshold=1.0)
    ranked = [codecs.lookup(e).name for match in fitting for e in match.could_be_from_charset]
    return ReadingQuestion(
        f"{name} is not UTF-8, and does not say what its encoding is. Which looks right?",
        {
            f"{word.decode(encoding, 'replace')} ({_OTHER_SCRIPTS[encoding]})": {
                "encoding": encoding
            }
            for encoding in dict.fromkeys([*ranked, *_OTHER_SCRIPTS])
            if encoding in _OTHER_SCRIPTS
        },
    )
