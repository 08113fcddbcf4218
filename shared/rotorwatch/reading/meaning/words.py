"""Splitting a name into words."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache, lru_cache

from rotorwatch.reading.meaning.vocabulary import PHRASES, ROMANCE, WORDS

_PIECE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_PHRASE = re.compile(r"\b(?:" + "|".join(sorted(PHRASES, key=len, reverse=True)) + r")\b")
_LETTERS = str.maketrans({"ß": "ss", "\u0131": "i", "ø": "o", "œ": "oe"})
_ARTICLES = frozenset({"de", "del", "do", "da", "dos", "das", "du", "des", "di", "la", "el", "le"})
_LONGEST_NAME = 300
_LONGEST_WORD = max(map(len, WORDS))
_LONG_WORD = 6  # letters; a shorter one turns up by chance, inside others or as their misspelling


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    plain = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    return "".join(letter for letter in plain if not unicodedata.combining(letter))


def pieces(name: str) -> list[str]:
    """Lower-case parts without accents, split at punctuation, digits and changes of case."""
    return [piece.lower() for piece in _PIECE.findall(unaccented(name[:_LONGEST_NAME]))]


def translated(name: str, vocabulary: Mapping[str, str]) -> str:
    """The name with a user's own terms replaced by what they mean."""
    if not vocabulary:
        return name
    original = spaced = f" {' '.join(pieces(name))} "
    for term in sorted(vocabulary, key=len, reverse=True):
        if spelled := " ".join(pieces(term)):
            edge = " " * spelled.isascii()  # some scripts have no spaces between words
            spaced = spaced.replace(f"{edge}{spelled}{edge}", f" {vocabulary[term]} ")
    return name if spaced == original else spaced.strip()


@lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """The name's words, with abbreviations written out and run-together words parted."""
    parts = [part for piece in pieces(name) for part in _parted(piece)]
    if not ROMANCE.isdisjoint(parts):
        parts = [
            part
            for part, following in zip(parts, [*parts[1:], ""], strict=True)
            if part not in _ARTICLES or not following.isalpha() or WORDS.get(following) == ("avg",)
        ]
    found = [word for part in parts for word in WORDS.get(part, (part.lstrip("0") or "0",))]
    return tuple(_PHRASE.sub(lambda match: PHRASES[match[0]], " ".join(found)).split())


@lru_cache(maxsize=2**14)
def _parted(piece: str) -> tuple[str, ...]:
    """The known words in a piece, and what lies between them."""
    if piece in WORDS or piece.isdigit():
        return (piece,)
    if not piece.isascii():
        return _spelled(piece, shortest=1)
    whole = _spelled(piece, shortest=1)
    if all(part in WORDS for part in whole) and len(piece) >= 3 * len(whole):
        return whole
    if meant := _misspelled(piece):
        return (meant,)
    if len(piece) > _LONG_WORD and (match := re.fullmatch("(.+)(te?mp)", piece)):
        return (*_parted(match[1]), match[2])
    parts = _spelled(piece, shortest=_LONG_WORD)
    if len(parts) == 1:
        return parts
    return tuple(word for part in parts for word in _parted(part))


def _spelled(piece: str, shortest: int) -> tuple[str, ...]:
    """The parting with the fewest letters outside known words, and then the fewest parts."""
    best: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
    for end in range(1, len(piece) + 1):
        unknown, count, parts = best[-1]
        goes_on = bool(parts) and (parts[-1] not in WORDS or len(parts[-1]) < shortest)
        longer = (*parts[:-1], parts[-1] + piece[end - 1]) if goes_on else (*parts, piece[end - 1])
        ways = [(unknown + 1, len(longer), longer)]
        for start in range(max(0, end - _LONGEST_WORD), end - shortest + 1):
            if piece[start:end] in WORDS:
                unknown, count, parts = best[start]
                ways.append((unknown, count + 1, (*parts, piece[start:end])))
        best.append(min(ways))
    return best[-1][2]


def _misspelled(piece: str) -> str | None:
    """The one long word that is a slip of one letter away."""
    if not _LONG_WORD <= len(piece) <= _LONGEST_WORD or piece.endswith("ed"):
        return None
    near = {word for form in _shortened(piece) for word in _long_words().get(form, ())}
    # Two words of one length also meet if each has a letter of its own in another place.
    near = {
        word
        for word in near
        if len(word) != len(piece)
        or sorted(word) == sorted(piece)
        or (len(word) > 8 and sum(a != b for a, b in zip(word, piece, strict=True)) == 1)
    }
    return min(near) if len({WORDS[word] for word in near}) == 1 else None


def _shortened(word: str) -> set[str]:
    return {word, *(word[:n] + word[n + 1 :] for n in range(1, len(word)))}


@cache
def _long_words() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word in WORDS:
        if len(word) > _LONG_WORD and word.isascii():
            for form in _shortened(word):
                found.setdefault(form, []).append(word)
    return found
