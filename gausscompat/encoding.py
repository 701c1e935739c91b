"""Bytes to text and back, for programs, text data and GAUSS strings.

A GAUSS string is a run of bytes. It is held as a `str` whose UTF-8 form is those bytes; a byte that
is no part of a UTF-8 character is a lone surrogate, so nothing is lost either way.
"""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp437", "cp850", "mac_roman")  # the first wins a tie
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_PLAUSIBLE = re.compile(
    r"[ß-öø-ÿœ]+(?=[a-z])|(?<=[A-Za-z])[ß-öø-ÿœ]+|(?<![a-z])[À-ÖØ-Ý](?=[A-Za-z])|[\u2500-\u259f]{3,}"
    r"|(?<=\w)’(?=[a-z])|(?<= )[–—à](?= )|(?<!\w)[“‘](?=\w)|(?<=\d)[°²³€]|[£€§](?= ?\d)"
)


def to_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def from_bytes(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def decode_file(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with line feeds for line ends and nothing from a DOS Ctrl-Z on."""
    text = data.decode(encoding).removeprefix("\ufeff") if encoding else _decode(data)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.partition("\x1a")[0]


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    for encoding, zeros, others in (("utf-16-le", data[1::2], data[::2]), ("utf-16-be", data[::2], data[1::2])):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:  # UTF-16 without its mark
            return data.decode(encoding, "replace")
    text = from_bytes(data)
    stray = len(_STRAY_BYTE.findall(text))
    if stray <= (len(data) - len(text)) // 2:  # UTF-8, with at most a little pasted in from elsewhere
        return _STRAY_BYTE.sub(lambda byte: to_bytes(byte[0]).decode(_CODE_PAGES[0], "replace"), text)
    return max((data.decode(page, "replace") for page in _CODE_PAGES), key=_plausibility)


def _plausibility(text: str) -> int:
    """How much of a text's non-ASCII is accents in words, ruled boxes, or punctuation where it belongs."""
    return sum(len(match[0]) for match in _PLAUSIBLE.finditer(text))
