"""Text in any encoding to UTF-8."""

import codecs
import re

import pyarrow as pa

from rotorwatch.errors import InputError
from rotorwatch.reading.remarks import Remarks
from rotorwatch.reading.table import OtherContentError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NON_LATIN = ["gb18030", "cp1251", "cp932", "cp949", "big5", "cp1253"]
_PROBE_BYTES = 2**16


def to_utf8(data: bytes, source: str, declared: str | None, remarks: Remarks) -> bytes:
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
        data = data.decode(errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if b"\x00" in data[:1024]:
        raise OtherContentError(f"{source}: not a known format; give CSV, Parquet, Excel or JSON")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _is_utf8(data: bytes) -> bool:
    try:
        return (
            data.isascii()
            or pa.array([data], pa.large_binary()).cast(pa.large_string()) is not None
        )
    except pa.ArrowInvalid:
        return False


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) or _is_utf8(data) else None


def _code_page(data: bytes) -> str:
    """Latin scripts have lone accents and signs; the others have runs of high bytes."""
    head = data[:_PROBE_BYTES]
    if re.search(rb"\xa1\xe3[CF]|\xa1\xe6|\x81\x30[\x81-\xfe][0-9]", head):  # GB18030's degrees
        return "gb18030"
    if not re.search(rb"[\x80-\xff]{4}", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in head.splitlines()[:-1] or [head] if not line.isascii())
    if re.search("温度|功率|时间|风|机", lines.decode("gb18030", "replace")):
        return "gb18030"
    best = from_bytes(lines, cp_isolation=_NON_LATIN).best()
    return best.encoding if best else "cp1252"
