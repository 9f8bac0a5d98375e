"""Detects the encoding of pages, files and settings, and decodes a page whose declared encoding is wrong."""

import codecs
import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import islice

CHINESE = ("gb18030", "cp950", "big5hkscs")
WESTERN = "cp1252"
_JAPANESE, _KOREAN = "cp932", "cp949"
_OTHERS = ("cp1251", "cp1253", "cp1256")
# The library samples its input evenly, so it would miss a few Chinese lines in a long English file.
_NON_ASCII_TEXT = re.compile(rb"[^<>\x00-\x1f\x80-\xff]{0,20}+[\x80-\xff][^<>\x00-\x1f]*")
_MAX_SAMPLES = 200
# One character among Latin letters, digits or spaces proves nothing: the °C of Windows-1252 is a character of Big5.
_CJK_WORD = re.compile(r"[^\x00-\x7f]{2,}+(?![a-z])|(?<![A-Za-z0-9 ])[^\x00-\x7f](?![A-Za-z0-9 ])")
_KANA_WORD = re.compile("[ぁ-ヶー]{3}")
_SPACE_IN_KOREAN = re.compile("[가-힣] (?=[가-힣])")
# The library takes EUC-JP and short EUC-KR for Chinese, and Windows-1250 for Windows-1252. These tell them apart.
_EUC_JP, _CENTRAL_EUROPEAN = "euc_jp", "cp1250"
_KANA = re.compile("[ぁ-ヶ]")
_KANJI = re.compile("[一-鿿]")
_CJK_LETTER = re.compile("[一-鿿가-힣]")
_WORD = re.compile(r"[^\W\d_]+")
_SECRECY_WORD = re.compile("[机機绝絕秘保涉]密|密[级級]|[内內]部|公[开開]")
# The syllables and kanji that are most usual in titles and names. Model-labelled.
_USUAL_HANGUL = (
    "가각간감강개건검것게격결경계고공과관교구국규균그근금급기김나내년노논는능니닝다단당대데델도동드들등디딥라략러"
    "레력령례로록론료류를리마만망면명모목무문물미민및박반발방배범법변별병보복본봉부분불비사산살삼상색생서석선설성"
    "세션소속손수순술스습승시식신실심씨아악안야약양어언업에여역연열영예온와외요용우운원위유육윤으은을음응의이인일"
    "임입있자작장재저적전점접정제조족종주준중증지직진질집차창책처천철청체초최추출충측층치크태터템통트특파판평포표"
    "품프하학한합항해행향험현협형혜호화확환활황회효후희"
)
_USUAL_KANJI = (
    "一上下世中主事互井京人代会伝位低佐体作価保信修値像元光児入全公共典内処出分利制前力効動化北医南博原及反古可史"
    "合同名向問回因国圧地型域基報場境士声変外多大太子学安宗定実害家察対導小展山川工市平年度建式強形影後御心応思性"
    "患情想意成戦手技探援支政教数文料新方族日明時晶書最有期木本材村東松析林果査森検業構機次正比民気水治法波活流海"
    "済温測災点無然熱物特現理環生産用田画病症療発的目相知研礎社神科移程究空童策算築精系素細経結線置美義習考者育胞"
    "能自著藤行術表西要観解言計討設評認語課調論識質路較農近通速造運過道適遺郎部都酸野量長開間関防院集電非面音響題"
    "類高"
)
# Spellings whose bytes are in no Western word. Each comment shows an example as Windows-1252 would read it.
_CENTRAL_EUROPEAN_SPELLING = re.compile(
    r"[a-ln-zó][łąľ](?:[a-zóę]|(?<=[a-z]{2}.)$)|^ł[a-zóą]{2}|[a-zó]ż[a-zóę]|^ż[óy]"  # wp³yw, mo¿e
    r"|ś[cćlmnrw]|ń(?:[cs]|$)(?<=..)|ę(?:[dkzb]|$)(?<=[^cvld]ę|ę.)|[a-z][oaey]ć$|[čšvk]ić"  # œwiat, Gdañsk, miêdzy
    r"|ř[íěá]|^př|[a-z]ě[a-z]|[a-z]ů[a-z]|č[aeiouíáě](?!x)|^č[lt][aeoyá]|[a-z]ť"  # pøíklad, mìsto, èeský
    r"|[ýšž].*[čěřůň]|[čěřůň].*[ýšž]|[áí].*[čěů]|[čěů].*[áí]"  # úèinný
    r"|[áéíó].*(?:ű|ő(?!e))|(?:ű|ő(?!e)).*[áéíó]"  # fejlõdés
    r"|[a-z]ő$|[bt]ől$|ö.*[őű]|[^dr]ű$|^mű[hksv]"  # elsõ, mûvész
    r"|ičk|ičn[aio]|[a-z]ć(?:[au]|i$)|[a-z]đ[ae]n"  # tehnièki, kuæa
    r"|[a-z]{2}[cuvz]ă$|[aiu]tă$|[îşţ].*ă|ă.*[îşţ]|ă[lrtz][aeiă]"  # româneascã, cãtre
    r"|(?<!^n)ş[it]|[a-z]ţ[ei]|ă[a-df-np-rt-z](?<=[a-z]{2}..)"  # ºi, educaþie
)

# Servers declare the older, smaller member of a family and then use characters of the larger one.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "iso8859-1": "cp1252", "ascii": "utf-8"}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# This many invalid bytes in a row are a word in another encoding, and the word may be a secrecy mark.
_STRAY_WORD = re.compile("[\udc80-\udcff]{4}")
# A database column that counts bytes cuts its last character in half.
_HALF_CHARACTER = re.compile(rb"(?<=[\xe0-\xef][\x80-\xbf]{2})[\xe0-\xef][\x80-\xbf]?(?=<|\.\.\.|$)")
# Java's "modified UTF-8" writes each half of a surrogate pair as a character.
_SURROGATE_PAIR = re.compile(rb"\xed[\xa0-\xaf][\x80-\xbf]\xed[\xb0-\xbf][\x80-\xbf]")
# Short Chinese text can be valid UTF-8 by chance (谢伟 in GBK reads as лΰ), but it hardly ever gives these.
_REAL_UTF8 = re.compile(
    "[\u0800-\ud7ff\ue000-\U0010ffff]|[A-Za-z][\xc0-\u017f]|[\xc0-\u017f][A-Za-z]|[\u0410-\u044f]{4}"
)
# Three double-byte characters in a row. Western text seldom has these bytes.
_DOUBLE_BYTE_WORD = re.compile(rb"[\x81-\xfe][\x40-\xfe](?:[\x81-\xfe][\x40-\xfe]){2}")
#: The `_fit` that overrules a declared encoding, and by how much it must be better than the declared one's.
_SURE_FIT, _SURE_MARGIN = 0.8, 0.15
_FIT_BYTES, _MIN_BYTES_TO_OVERRULE = 1000, 8


class _Evidence(IntEnum):
    """How much speaks for an encoding: enough to doubt another reading (weak), or to overrule it (strong)."""

    NONE = 0
    WEAK = 1
    STRONG = 2


def wide_codec(head: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec of a file that begins with these bytes, or None if it has neither."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte-order mark, the zero bytes of ASCII characters show the order.
    codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = head.decode(codec, "replace")
    return codec if head.count(0) > 3 and ("\n" in text or text[0] == "<") and "\0" not in text else None


def _commonness(character: str, codec: str) -> float:
    """Rate from 0 to 1 how usual a character is in this encoding. GB 2312 and Big5 put their common ones first."""
    gb2312 = character.encode("gb2312", "ignore")
    if codec == "gb18030" and (b"\xa1" <= gb2312 < b"\xa4" or b"\xb0" <= gb2312 < b"\xd8"):
        return 1
    if b"\xa1" <= character.encode("big5", "ignore") < b"\xc6\x7f":
        return 0.7 if codec == "gb18030" else 0.98
    return 0.4 if "\u3400" <= character <= "\u9fff" or character >= "\U00020000" else 0


def _chinese_score(text: str, codec: str) -> float:
    """Return the mean commonness of the non-ASCII characters, plus a bonus for a possible secrecy mark."""
    return _mean_rating(text, lambda character: _commonness(character, codec)) + (0.15 if "密" in text else 0)


def _mean_rating(text: str, rate: Callable[[str], float]) -> float:
    """Return the mean rating of the non-ASCII characters. One that stands alone among Latin letters is rated 0."""
    total = sum(map(rate, "".join(_CJK_WORD.findall(text))))
    return total / max(len(text) - len(text.encode("ascii", "ignore")), 1)


def _is_japanese(text: str, chinese_score: float) -> bool:
    """True if text decoded as Shift-JIS has a word in kana, or has common kanji and is unlikely to be Chinese."""
    # Punctuation, kana and the kanji of JIS level 1 have these codes.
    share = _mean_rating(text, lambda character: b"\x81" <= character.encode(_JAPANESE, "ignore") < b"\x98\x73")
    has_word = re.search("[\u3040-\u9fff]{2}", text)
    return bool(_KANA_WORD.search(text) or (has_word and share >= 0.7 and chinese_score < 0.65))


def _is_korean(text: str) -> bool:
    """True if text decoded as EUC-KR is Hangul words with spaces between them.

    Half of the common characters of GB 2312 have the codes of Hangul, so a few syllables prove nothing.
    """
    syllables = {character for character in text if b"\xb0" <= character.encode(_KOREAN, "ignore") < b"\xc9"}
    share = _mean_rating(text, syllables.__contains__)
    return share >= 0.9 and len(syllables) >= 12 and len(_SPACE_IN_KOREAN.findall(text)) >= 2


def _share_among(characters: Sequence[str], usual: str) -> float:
    return sum(character in usual for character in characters) / max(len(characters), 1)


def _korean_evidence(sample: bytes) -> _Evidence:
    """Rate a sample as EUC-KR. Chinese read in this way gives Hanja and rare syllables."""
    letters = _CJK_LETTER.findall(_try_decode(sample, _KOREAN) or "")
    syllables = [letter for letter in letters if letter >= "가"]
    usual = len({*syllables} & {*_USUAL_HANGUL})
    share = _share_among(syllables, _USUAL_HANGUL)
    if usual >= 6 and share >= 0.8 and len(syllables) >= 0.9 * len(letters):
        return _Evidence.STRONG
    is_likely = (usual >= 3 and share >= 0.75) or (usual >= 6 and share >= 0.65)
    return _Evidence.WEAK if is_likely and len(syllables) >= 0.25 * len(letters) + 2 else _Evidence.NONE


def _euc_jp_evidence(sample: bytes) -> _Evidence:
    """Rate a sample as EUC-JP. GB 2312 has the same codes for kana, so the kanji must decide."""
    text = _try_decode(sample, _EUC_JP) or ""
    kanji = _KANJI.findall(text)
    usual = len({*kanji} & {*_USUAL_KANJI})
    share = _share_among(kanji, _USUAL_KANJI)
    # A fifth of a Chinese text falls into JIS level 2, which Japanese seldom uses.
    if sum(letter.encode(_EUC_JP) >= b"\xd0" for letter in kanji) > 0.05 * len(kanji):
        return _Evidence.NONE
    kana = len(_KANA.findall(text))
    has_much_kana = kana >= max(4, len(kanji) / 2)
    if (usual >= 4 and share >= 0.6 and kana) or (usual >= 6 and share >= 0.35 and has_much_kana):
        return _Evidence.STRONG
    is_mixed = (kana >= 2 and usual >= 2 and share >= 0.5) or (usual >= 4 and share >= 0.7)
    return _Evidence.WEAK if is_mixed or (has_much_kana and (usual or kana >= 5)) else _Evidence.NONE


def _central_european_evidence(sample: bytes) -> _Evidence:
    """Rate a sample as Windows-1250, by the words that it spells otherwise than Windows-1252 does."""
    text = _try_decode(sample, _CENTRAL_EUROPEAN) or ""
    words = {word for word in _WORD.findall(text) if word.encode(WESTERN, "replace") != word.encode(_CENTRAL_EUROPEAN)}
    typical = sum(bool(_CENTRAL_EUROPEAN_SPELLING.search(word.lower())) for word in words)
    if typical >= 3 and typical >= 0.4 * len(words):
        return _Evidence.STRONG
    return _Evidence.WEAK if typical > (0.2 if typical > 2 else 0.3) * len(words) else _Evidence.NONE


def _best_rival(sample: bytes, codec: str | None) -> tuple[_Evidence, str]:
    """Return the likeliest of the encodings that the library takes for `codec`, with the evidence for it."""
    rivals = [(_korean_evidence(sample), _KOREAN), (_euc_jp_evidence(sample), _EUC_JP)]
    if codec in (WESTERN, None):
        rivals.append((_central_european_evidence(sample), _CENTRAL_EUROPEAN))
    evidence, rival = max(rivals)
    # A Chinese reading with a secrecy word is never overruled, because its mark would be lost.
    if codec in CHINESE and _SECRECY_WORD.search(sample.decode(codec, "ignore")):
        evidence = min(evidence, _Evidence.WEAK)
    return evidence, rival


def _sample_of(data: bytes) -> bytes:
    return b"\n".join(text[0] for text in islice(_NON_ASCII_TEXT.finditer(data), _MAX_SAMPLES))


def rival_encoding(data: bytes, codec: str) -> str | None:
    """Return another codec that the data may well be in, or None if the detected `codec` is not in doubt."""
    evidence, rival = _best_rival(_sample_of(data), codec)
    return rival if evidence and codec in (*CHINESE, WESTERN) else None


def detect_encoding(data: bytes, expected: str | None = None) -> str | None:
    """Return the codec of a whole file or record that is not UTF-8, or None if no known encoding gives sensible text.

    `expected` decides a close case. It comes from outside the bytes, such as an HTTP header or the rest of a page.
    """
    sample = _sample_of(data)
    codec = _best_reading(sample, expected)
    evidence, rival = _best_rival(sample, codec)
    return rival if evidence is _Evidence.STRONG else codec


def _best_reading(sample: bytes, expected: str | None) -> str | None:
    from charset_normalizer import from_bytes

    known = [*CHINESE, WESTERN, _JAPANESE, _KOREAN, *_OTHERS]
    # The default threshold sometimes discards the right reading of a short text, and leaves a wrong one.
    matches = from_bytes(sample, cp_isolation=known, threshold=2, preemptive_behaviour=False, enable_fallback=False)
    readings = {codec: match for match in matches for codec in match.could_be_from_charset}
    texts = {codec: str(match)[:1000] for codec, match in readings.items()}
    # The library finds short GB18030 and Big5 equally good, and takes Big5: the secrecy mark 机密 would become 儂躇.
    scores = {
        codec: _chinese_score(texts[codec], codec) + (0.1 if codec == expected else 0)
        for codec in CHINESE
        if codec in readings
    }
    chinese_score = max(scores.values(), default=0)
    if _is_japanese(texts.get(_JAPANESE, ""), chinese_score):
        return _JAPANESE
    if _is_korean(texts.get(_KOREAN, "")) and "密" not in texts.get("gb18030", ""):
        return _KOREAN
    best = next((match for match in matches if match.encoding not in (_JAPANESE, _KOREAN)), None)
    if best and best.encoding in _OTHERS and best.coherence > 0.2 and chinese_score < 0.8:
        return best.encoding
    if chinese_score >= 0.5:
        return max(scores, key=scores.__getitem__)
    return WESTERN if WESTERN in readings and readings[WESTERN].chaos <= 0.5 else None


def codec_named(label: str | None) -> str:
    """Return the codec for a declared encoding, or UTF-8 if the name is missing or unknown."""
    try:
        name = codecs.lookup(label or "utf-8").name
        usable = b"<a>".decode(name) == "<a>"
    except (LookupError, ValueError):
        usable = False
    return _SUPERSETS.get(name, name) if usable else "utf-8"


def join_surrogates(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _try_decode(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return None


def _fit(sample: bytes, codec: str) -> float:
    """Rate from 0 to 1 how well a Chinese codec reads the sample. Any bytes are valid in a Western one."""
    if codec not in CHINESE:
        return 0.5
    return _mean_rating(sample[:_FIT_BYTES].decode(codec, "replace"), lambda character: _commonness(character, codec))


def overruling_codec(data: bytes, declared: str) -> str | None:
    """Return the codec that the data is surely in, if it is not the declared one, in which the bytes may be valid too.

    Only a Western or a Chinese declaration is doubted. The library is asked last, so a right one costs little.
    """
    if declared not in (WESTERN, *CHINESE) or data.isascii() or not _DOUBLE_BYTE_WORD.search(data):
        return None
    sample = _sample_of(data)
    if re.search("[\u4e00-\u9fff]{2}", _try_decode(sample, "utf-8") or ""):
        return "utf-8"
    # Half of GB 2312's common characters are common in Big5 too, but Big5 text never fits GB 2312 well.
    margin = _SURE_MARGIN if declared == "gb18030" else _SURE_MARGIN / 5
    needed = max(_SURE_FIT, _fit(sample, declared) + margin)
    if needed > 1 or sum(byte > 0x80 for byte in sample[:_FIT_BYTES]) < _MIN_BYTES_TO_OVERRULE:
        return None
    fitting = [codec for codec in CHINESE if _fit(sample, codec) >= needed]
    codec = detect_encoding(sample) if fitting else None
    return codec if codec in fitting and not rival_encoding(sample, codec) else None


def _decode_overruled(piece: bytes, declared: str, codec: str) -> str | None:
    """Decode a piece in the codec that overrules its page's. Return None if the declared one suits this piece."""
    if piece.isascii():
        return None
    sample = _sample_of(piece)
    is_better = codec == "utf-8" or _fit(sample, codec) + _SURE_MARGIN >= _fit(sample, declared)
    return _try_decode(piece, codec) if is_better else None


def _decode_as_declared(piece: bytes, codec: str) -> str | None:
    # UTF-8 is often valid in a Chinese encoding too.
    if codec in CHINESE and re.search("[\u4e00-\u9fff]{2}", _try_decode(piece, "utf-8") or ""):
        return None
    return _try_decode(piece, codec)


def _utf8_with_stray_bytes(data: bytes) -> str:
    """Decode as UTF-8. Each invalid byte is kept as a lone surrogate."""
    data = _HALF_CHARACTER.sub("\ufffd".encode(), data)
    data = _SURROGATE_PAIR.sub(lambda pair: join_surrogates(pair[0].decode("utf-8", "surrogatepass")).encode(), data)
    return data.decode("utf-8", "surrogateescape")


def _repair_stray_bytes(text: str) -> str | None:
    """Read each stray byte as Windows-1252. Return None if the bytes may be a word in another encoding."""
    if _STRAY_WORD.search(text):
        return None
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode(WESTERN, "replace"), text)


def _is_mostly_utf8(text: str) -> bool:
    stray_bytes = len(_STRAY_BYTE.findall(text))
    return len(_REAL_UTF8.findall(text)) >= max(2 * stray_bytes, 1)


def _decode_record(record: bytes, expected: str | None) -> str | None:
    """Decode a record field by field. Some fields may be UTF-8; we assume that the others share one encoding."""
    fields = [(field, _utf8_with_stray_bytes(field)) for field in record.split(b"<")]
    codec = detect_encoding(b"<".join(field for field, text in fields if not _is_mostly_utf8(text)), expected)
    texts = []
    for field, text in fields:
        if codec in (None, WESTERN) or _is_mostly_utf8(text):
            decoded = _repair_stray_bytes(text)
        else:
            decoded = _try_decode(field, codec)
        if decoded is None:
            return None
        texts.append(decoded)
    return "<".join(texts)


def decode(pieces: Sequence[bytes], declared: str, http_codec: str) -> list[tuple[str | None, bool]]:
    """Return each piece's text (None if no encoding reads it), and whether it needed another encoding.

    `declared` is the document's own codec; `http_codec` is that of the HTTP header.
    """
    results = _decode_unless_invalid(pieces, declared, http_codec)
    if codec := overruling_codec(b"".join(pieces), declared):
        for position, piece in enumerate(pieces):
            if text := _decode_overruled(piece, declared, codec):
                results[position] = (text, True)
    return results


def _decode_unless_invalid(pieces: Sequence[bytes], declared: str, http_codec: str) -> list[tuple[str | None, bool]]:
    """Decode each piece as declared, and detect the encoding of those that are not valid in that one."""
    texts = [_decode_as_declared(piece, declared) for piece in pieces]
    failed = [piece for piece, text in zip(pieces, texts, strict=True) if text is None]
    if not failed:
        return [(text, False) for text in texts]
    header_is_right = http_codec not in ("utf-8", WESTERN) and all(
        _decode_as_declared(piece, http_codec) for piece in failed
    )
    page_codec = http_codec if header_is_right else detect_encoding(b"".join(failed))
    most_failed = len(failed) > max(2, sum(not piece.isascii() for piece in pieces) / 2)
    valid_by_chance = declared == "utf-8" and page_codec in CHINESE and most_failed
    results: list[tuple[str | None, bool]] = []
    for piece, text in zip(pieces, texts, strict=True):
        if text is None and header_is_right:
            results.append((piece.decode(http_codec), True))
        elif text is None:
            results.append((_try_decode(piece, "utf-8") or _decode_record(piece, page_codec), True))
        elif valid_by_chance and not piece.isascii() and not _REAL_UTF8.search(text):
            results.append((_decode_record(piece, page_codec), True))
        else:
            results.append((text, False))
    return results
