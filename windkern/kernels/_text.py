"""Splits the lines of a delimited table into cells, and converts the numbers among them.

Most cells have under eight bytes. Those are taken as one 64-bit word, with the first byte lowest,
so that no branch depends on how many digits a reading happens to have.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _numba_intrinsic
from numpy import uint64

from windkern.kernels._compile import Loop, scalar

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _numba_intrinsic

#: What becomes of a column's cells. The spare column takes a delimiter at the end of a line.
SKIPPED, NUMBER, TEXT, SPARE = range(4)
#: A cell of text is kept in two parts, of so many words: a stamp's date, and its time of day.
START_WORDS, END_WORDS = 2, 3
#: So many bytes after the last line must be readable.
PADDING = 8
#: The result for lines that only the tolerant reader can judge.
IRREGULAR = -1

_TAB, _LINE_FEED, _RETURN, _BLANK, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _T = b'\t\n\r "+-09T'
_SMALL_E, _CAPITAL_E = b"eE"
_EACH_BYTE = 0x0101010101010101
_ONES, _HIGH_BITS = uint64(_EACH_BYTE), uint64(0x80 * _EACH_BYTE)
_ZEROS, _PAST_QUOTES = uint64(_ZERO * _EACH_BYTE), uint64((_QUOTE + 1) * _EACH_BYTE)
_OVER_NINE = uint64((0x80 - 10) * _EACH_BYTE)
_PAIRS, _FOURS = uint64(0x00FF00FF00FF00FF), uint64(0x0000FFFF0000FFFF)
_NONE, _ONE, _BYTE, _BITS = uint64(0), uint64(1), uint64(0xFF), uint64(8)
# A float64 holds these powers of ten, and whole numbers up to 2^53, exactly.
_POWERS = np.array([float(10**n) for n in range(23)])
_MOST_EXACT, _MOST_BEFORE_DIGIT = 2**53, 10**17


@_intrinsic
def _word_at(_typing: Any, data: Any, _position: Any) -> Any:
    """The eight bytes from a position on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        address = builder.bitcast(builder.gep(array.data, [args[1]]), ir.IntType(64).as_pointer())
        return builder.load(address, align=1)

    return types.uint64(data, types.int64), build


@_intrinsic
def _first_marked(_typing: Any, _marks: Any) -> Any:
    """The place of the first byte that is not 0; 8 if there is none."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.lshr(builder.cttz(args[0], ir.IntType(1)(0)), ir.IntType(64)(3))

    return types.int64(types.uint64), build


@_intrinsic
def _exact_multiply_add(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """``a * b + c``, rounded once on every CPU."""
    real = types.float64
    return real(real, real, real), lambda _context, builder, _signature, args: builder.fma(*args)


@scalar
def _short_number(word: Any, length: int, decimal: int) -> Any:
    """The number in a word's first 1 to 7 bytes, such as ``-12.5``; NaN for any other text."""
    is_negative = (word & _BYTE) == uint64(_MINUS)
    # Each byte becomes its digit's value, and the last digit moves to the end of the word.
    digits = ((word ^ _ZEROS) & ~(_BYTE if is_negative else _NONE)) << uint64(64 - 8 * length)
    others = ((digits + _OVER_NINE) | digits) & _HIGH_BITS
    has_mark, mark = others != _NONE, others >> uint64(7)
    is_number = (
        ((others & (others - _ONE)) == _NONE)
        & ((digits & (mark * _BYTE)) == mark * uint64(decimal ^ _ZERO))
        & (length > is_negative + has_mark)
    )
    before = mark - uint64(has_mark)
    digits = (digits & ~(before | mark * _BYTE)) | ((digits & before) << _BITS)
    digits = (digits * uint64(10 << 8 | 1) >> _BITS) & _PAIRS
    digits = (digits * uint64(100 << 16 | 1) >> uint64(16)) & _FOURS
    digits = digits * uint64(10_000 << 32 | 1) >> uint64(32)
    size = np.int64(digits) / _POWERS[uint64(7 + (not has_mark) - _first_marked(others))]
    return (-size if is_negative else size) if is_number else np.nan


@scalar
def _long_number(data: Any, at: int, end: int, decimal: int) -> Any:
    """The float nearest to a decimal number; NaN for other text, and where that is in doubt."""
    is_negative = data[at] == _MINUS
    at += is_negative | (data[at] == _PLUS)
    whole = count = exponent = 0
    has_mark = False
    while at < end:
        byte = data[at]
        if _ZERO <= byte <= _NINE and whole < _MOST_BEFORE_DIGIT:
            whole, count, exponent = 10 * whole + (byte - _ZERO), count + 1, exponent - has_mark
        elif byte == decimal and not has_mark:
            has_mark = True
        else:
            break
        at += 1
    if at + 1 < end and (data[at] == _SMALL_E) | (data[at] == _CAPITAL_E):
        sign, stated = -1 if data[at + 1] == _MINUS else 1, 0
        at += 1 + (((sign < 0) | (data[at + 1] == _PLUS)) & (at + 2 < end))
        while at < end and _ZERO <= data[at] <= _NINE and stated < 100:
            stated, at = 10 * stated + (data[at] - _ZERO), at + 1
        exponent += sign * stated
    is_exact = whole <= _MOST_EXACT
    if (at < end) | (count == 0) | (exponent < -22) | (exponent > 22 * is_exact):
        return np.nan
    rounded, power = float(whole), _POWERS[-exponent if exponent < 0 else exponent]
    size = rounded * power if exponent > 0 else rounded / power
    if not is_exact:
        # Add what the two roundings lost. Its own error matters only halfway between two floats.
        lost = (_exact_multiply_add(-size, power, rounded) + (whole - int(rounded))) / power
        low, high = size + lost * (1 - 1e-12), size + lost * (1 + 1e-12)
        size = low if low == high else np.nan
    return -size if is_negative else size


@Loop
def scan_lines(
    data: Any,
    at: int,
    roles: Any,
    slots: Any,
    delimiter: int,
    decimal: int,
    missing_words: Any,
    out_numbers: Any,
    out_words: Any,
    out_blank: Any,
    out_doubts: Any,
) -> int:
    """Read a line for each place in ``out_blank``, which marks those with only empty cells.

    The lines start at ``data[at]``, and each ends in a line feed. A column's slot is its row in
    ``out_numbers``, which comes filled with NaN, or its first in ``out_words``, filled with 0.
    A cell that should be a number but could not be converted gets a row in ``out_doubts``: its
    slot, line, start and end. The result is the count of those, or `IRREGULAR`.
    """
    delimiters, doubts = uint64(delimiter) * _ONES, 0
    for line in range(out_blank.size):
        column, has_text, has_value, is_last = 0, False, False, False
        while not is_last:
            if column == roles.size:
                return IRREGULAR
            # First the run of short, bare cells. The spare column ends it at the latest.
            while True:
                role, word = roles[uint64(column)], _word_at(data, at)
                unlike = word ^ delimiters
                stops = ((unlike - _ONES) & ~unlike) | ((word - _PAST_QUOTES) & ~word)
                length = _first_marked(stops & _HIGH_BITS)
                if (role > NUMBER) | (length == 8) | (data[uint64(at + length)] != delimiter):
                    break
                if (role == NUMBER) & (length > 0):
                    value = _short_number(word, length, decimal)
                    if value != value:
                        break
                    out_numbers[uint64(slots[uint64(column)]), uint64(line)] = value
                    has_value = True
                at, column, has_text = at + length + 1, column + 1, has_text | (length > 0)

            slot, column = uint64(slots[column]), column + 1
            while (data[uint64(at)] == _BLANK) & (delimiter != _TAB):
                at += 1
            is_quoted = data[at] == _QUOTE
            at += is_quoted
            start, closing = at, _QUOTE if is_quoted else delimiter
            byte = data[at]
            while (byte >= _BLANK) & (byte != _QUOTE) & (byte != closing):
                at += 1
                byte = data[uint64(at)]
            end = at
            if is_quoted & (byte != _QUOTE):
                return IRREGULAR
            at += is_quoted
            at += (data[at] == _RETURN) & (data[at + 1] == _LINE_FEED)
            is_last = data[at] == _LINE_FEED
            if not is_last and data[at] != delimiter:
                return IRREGULAR
            at += 1
            has_text |= end > start
            if (end == start) | (role == SKIPPED):
                continue
            if role == SPARE:
                return IRREGULAR

            is_missing = False
            if end - start <= 8:
                word = _word_at(data, start) & (~_NONE >> uint64(64 - 8 * (end - start)))
                for n in range(missing_words.size):
                    is_missing |= word == missing_words[n]
            if is_missing:
                continue
            has_value = True
            while start < end and data[start] == _BLANK:
                start += 1
            while start < end and data[end - 1] == _BLANK:
                end -= 1

            if role == NUMBER:
                out_numbers[slot, line] = value = _long_number(data, start, end, decimal)
                if value != value:
                    if doubts == len(out_doubts):
                        return IRREGULAR
                    out_doubts[doubts, 0], out_doubts[doubts, 1] = slot, line
                    out_doubts[doubts, 2], out_doubts[doubts, 3] = start, end
                    doubts += 1
                continue

            split, byte = start, _ZERO
            while (split < end) & (split < start + 8 * START_WORDS) & (byte != _T):
                if (byte == _BLANK) & (data[uint64(split)] != _BLANK):
                    break
                byte = data[uint64(split)]
                split += 1
            if end - split > 8 * END_WORDS:
                return IRREGULAR
            for n in range(START_WORDS + END_WORDS):
                first = start + 8 * n if n < START_WORDS else split + 8 * (n - START_WORDS)
                length = (split if n < START_WORDS else end) - first
                if length > 0:
                    mask = ~_NONE >> uint64(64 - 8 * length if length < 8 else 0)
                    out_words[slot + uint64(n), line] = word = _word_at(data, first) & mask
                    if word & _HIGH_BITS:  # not ASCII
                        return IRREGULAR
        # Whether such a line counts depends on the cells that were skipped.
        if has_text and not has_value:
            return IRREGULAR
        out_blank[line] = not has_value
    return doubts
