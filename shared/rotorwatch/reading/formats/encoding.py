"""Text in any encoding to UTF-8."""

import codecs
import re

from rotorwatch.errors import InputError
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import OtherContentError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NON_LATIN = ["gb18030", "cp1251", "cp932", "cp1253"]
_PROBE_BYTES = 2**16


def to_utf8(data: bytes, source: str, declared: str | None, remarks: ReadingNotes) -> bytes:
    """UTF-8 without a byte-order mark, with lines that end in a line feed."""
    encoding = _unicode_encoding(data) or declared
    if encoding is None:
        encoding = _code_page(data)
        remarks.note(f"text read as {encoding}; set reading.encoding if names look wrong.", source)
    if encoding != "utf-8":
        try:
            data = data.decode(encoding, "strict" if declared else "replace").encode()
        except UnicodeError as error:
            raise InputError(f"{source}: not {encoding} ({error}); set reading.encoding") from None
    elif not _is_utf8(data):
        remarks.note("some bytes are not UTF-8 and were replaced.", source)
        data = data.decode(errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if len(re.findall(rb"[\x00-\x08]", data[:1024])) > 4:
        raise OtherContentError(f"{source}: not a known format; give CSV, Parquet, Excel or JSON")
    data = data.replace(b"\x00", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _is_utf8(data: bytes) -> bool:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        return "utf-8"
    # A stray byte does not make the rest any less UTF-8.
    signs = re.sub(r"[\x00-\x7f]+", "", data[:_PROBE_BYTES].decode(errors="replace"))
    return "utf-8" if 2 * signs.count("\ufffd") < len(signs) and "\ufffd" * 2 not in signs else None


def _code_page(data: bytes) -> str:
    """Latin scripts have lone accents and signs; the others have runs of high bytes."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + _PROBE_BYTES].splitlines()
    probe = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
    if re.search(rb"\xa1\xe3[CF]|\xa1\xe6|\x81\x30[\x81-\xfe][0-9]", probe):  # GB18030's degrees
        return "gb18030"
    runs = re.findall(rb"[\x80-\xff]{3,}", probe)
    if all(len(run) < 4 for run in runs):
        return "cp1252"
    if all(re.fullmatch(rb"[\xc0-\xdf]?[\xe0-\xff]+", run) for run in runs):  # Cyrillic words
        return "cp1251"
    if all(len(run) % 2 == 0 and min(run) > 0xA0 for run in runs):  # two bytes a character
        return "gb18030"
    if all(re.fullmatch(rb"[\xc0-\xff\xa8\xb8\xb0\xb9]+", run) for run in runs):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(probe, cp_isolation=_NON_LATIN).best()
    return best.encoding if best else "cp1252"
