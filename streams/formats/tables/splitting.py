"""The compiled splitter of lines into cells, which every format that goes by lines shares."""

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline, njit_internal, njit_noalloc, tiered
from streams.codec.tokens import NEWLINE, QUOTE, SPACE, byte
from streams.formats.limits import LONGEST_QUOTED_CELL

TAB, HASH, PERCENT = b"\t#%"
# Which lines that start with # or % are comments: none, those where a blank or another mark
# follows, so that `#tag` can be a name, or all.
NO_COMMENTS, SPACED_COMMENTS, ALL_COMMENTS = range(3)
_LITERAL, _UNCLOSED, _UNFINISHED = -1, -2, -3


@njit_inline
def _after_blanks(text: Array, position: int, delimiter: int) -> int:
    while True:
        current = byte(text, position)
        if current == SPACE or current == 0 or (current == TAB and delimiter != TAB):
            position += 1
        elif current == 0xC2 and byte(text, position + 1) == 0xA0:  # a no-break space
            position += 2
        else:
            return position


@njit_inline
def _before_blanks(text: Array, start: int, end: int) -> int:
    while end > start:
        current = byte(text, end - 1)
        if current in (SPACE, TAB, 0):
            end -= 1
        elif current == 0xA0 and byte(text, end - 2) == 0xC2:
            end -= 2
        else:
            break
    return end


@njit_internal
def _closing_quote(text: Array, opening: int, delimiter: int, last_block: bool) -> int:
    """Where a quoted cell ends, or why the quote does not start one."""
    one_line = delimiter in (SPACE, NEWLINE)
    crossed = False
    position = opening + 1
    while position < len(text) and position - opening <= LONGEST_QUOTED_CELL:
        current = byte(text, position)
        if current == QUOTE:
            if byte(text, position + 1) != QUOTE:
                after = _after_blanks(text, position + 1, delimiter)
                spaced = delimiter == SPACE and after > position + 1
                if spaced or byte(text, after) in (delimiter, NEWLINE):
                    return position
                return _UNCLOSED if crossed and delimiter != TAB else _LITERAL
            position += 1
        elif current == NEWLINE:
            if one_line:
                return _LITERAL
            crossed = True
        elif crossed and current == TAB and delimiter == TAB:
            # Tab-separated logs seldom quote, so a lone quote must not swallow their next rows.
            return _LITERAL
        position += 1
    if position >= len(text) and not last_block:
        return _UNFINISHED
    return _LITERAL if delimiter == TAB else _UNCLOSED


@tiered
@njit_noalloc
def split_cells(
    text: Array,
    line: int,
    delimiter: int,
    comments: int,
    keep_blank: bool,
    last_block: bool,
    lines: Array,
    ends: Array,
    start: Array,
    length: Array,
) -> tuple[int, int, int]:
    """Fill in each row's line and its end among the cells, and each cell's span, trimmed.

    `text` ends with a newline, and doubled quotes in it are undone in place. Empty cells at the
    end of a row are dropped. A row with an unclosed quote gets its line negated. Returns the
    number of rows, and the position and line of the first row that needs the next block.
    """
    rows = cells = position = 0
    while position < len(text):
        row_start, row_line, row_cells = position, line, cells
        position = _after_blanks(text, position, delimiter)
        current = byte(text, position)
        comment = comments != NO_COMMENTS and current in (HASH, PERCENT)
        if comment and comments == SPACED_COMMENTS:
            comment = byte(text, position + 1) in (SPACE, HASH, PERCENT, NEWLINE)
        filled, broken = cells, False
        while not comment:
            closing = _LITERAL
            if byte(text, position) == QUOTE:
                closing = _closing_quote(text, position, delimiter, last_block)
                if closing == _UNFINISHED:
                    return rows, row_start, row_line
                broken |= closing == _UNCLOSED
            if closing >= 0:
                first = end = position = position + 1
                while position < closing:
                    current = byte(text, position)
                    text[end] = current
                    end += 1
                    line += current == NEWLINE
                    position += 2 if current == QUOTE else 1
                position = closing + 1
                if delimiter != SPACE:
                    position = _after_blanks(text, position, delimiter)
            else:
                first = position
                other = TAB if delimiter == SPACE else delimiter
                current = byte(text, position)
                while current != delimiter and current != NEWLINE and current != other:
                    position += 1
                    current = byte(text, position)
                end = _before_blanks(text, first, position)
            start[cells], length[cells] = first, end - first
            cells += 1
            if end > first:
                filled = cells
            if byte(text, position) == NEWLINE:
                break
            position = _after_blanks(text, position + (delimiter != SPACE), delimiter)
            spaced = delimiter == SPACE and comments != NO_COMMENTS
            if spaced and byte(text, position) == HASH and byte(text, position + 1) == SPACE:
                break
        while byte(text, position) != NEWLINE:
            position += 1
        position, line, cells = position + 1, line + 1, filled
        if cells > row_cells or (keep_blank and not comment):
            lines[rows], ends[rows] = -row_line if broken else row_line, cells
            rows += 1
    return rows, position, line
