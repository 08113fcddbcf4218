"""Splitting a name into words."""

import re
import unicodedata
from functools import lru_cache

from rotorwatch.reading.meaning.vocabulary import PHRASES, WORDS

_PIECE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_PHRASE = re.compile(r"\b(?:" + "|".join(PHRASES) + r")\b")
_LONGEST_NAME = 300


def pieces(name: str) -> list[str]:
    """Lower-case parts without accents, split at punctuation, digits and changes of case."""
    plain = unicodedata.normalize("NFKD", name[:_LONGEST_NAME].replace("ß", "ss"))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return [piece.lower() for piece in _PIECE.findall(plain)]


@lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """The name's words, with abbreviations written out and run-together words parted."""
    found: list[str] = []
    for piece in pieces(name):
        for part in _parted(piece) or (piece,):
            found += WORDS.get(part, (part.lstrip("0") or "0",))
    return tuple(_PHRASE.sub(lambda match: PHRASES[match[0]], " ".join(found)).split())


def _parted(piece: str) -> tuple[str, ...]:
    """The fewest known words that spell the piece; nothing if it cannot be spelled."""
    best: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(piece) + 1):
        ways = [
            (*before, piece[start:end])
            for start, before in best.items()
            if piece[start:end] in WORDS
        ]
        if ways:
            best[end] = min(ways, key=len)
    parts = best.get(len(piece), ())
    by_chance = piece.isascii() and len(parts) > 1 and len(piece) < 3 * len(parts)
    return () if by_chance else parts
