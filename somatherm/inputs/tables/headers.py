"""Finding a table's header among the titles, notes and settings in its first rows."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from ..units import parse_unit
from .cells import COMMENT, is_comment, is_value, starts_with_value
from .rows import Row
from .stamps import is_stamp
from .titles import is_unit, names_time, split_title, unit_row

_DOTTED = re.compile(r"(?i)(?:geometry|materials|regions|sources|boundaries|time|mesh|solver)\.[^.].*")
# So many rows of values tell a table from a setting with its title above it.
_CONVINCING = 3


@dataclass(frozen=True)
class Header:
    """Each column's name and unit, and the place among the rows where the values start."""

    titles: list[tuple[str, str]]
    line: int
    start: int

    @property
    def has_units(self) -> bool:
        return any(unit for _, unit in self.titles)


def find_header(rows: Sequence[Row], narrowest: int) -> Header | None:
    """The row of titles, below whatever title and notes there are, if it has that many columns."""
    header = _above_readings(rows, narrowest)
    if header is None or _heads_one_row(rows, header):
        header = _by_width(rows) or header
    return header if header and len(header.titles) >= narrowest else None


def _above_readings(rows: Sequence[Row], narrowest: int) -> Header | None:
    """A header with units or above clock times, with values right under it.

    A logger's settings may form such tables too, but not with a time in each of several rows.
    """
    ranked = []
    plain = [place for place, (_, cells) in enumerate(rows) if not is_comment(cells)]

    def below(place: int) -> list[list[str]]:
        return [rows[each][1] for each in plain[bisect_left(plain, place) :][:_CONVINCING]]

    for place, (_, cells) in enumerate(rows):
        if (
            len(cells) < narrowest
            or not any(map(starts_with_value, below(place + 1)))
            or any(map(is_value, cells))
        ):
            continue
        header = _header(rows, place)
        values = list(takewhile(starts_with_value, below(header.start)))
        if not values or max(map(len, values)) < narrowest or len(values[0]) > len(header.titles):
            continue
        if (has_clock := any(map(is_stamp, values[0]))) or any(is_unit(unit) for _, unit in header.titles):
            has_time = has_clock or any(names_time(name) for name, _ in header.titles)
            # Of several comments above the same values, the last is the header.
            order = place if is_comment(cells) else -place
            rank = (len(values) > 1, has_time, len(values), header.has_units, not is_comment(cells), order)
            ranked.append((rank, header))
    if not ranked:
        return None
    best = max(ranked, key=lambda each: each[0])[1]
    # Words amid the values are no new header, even if more values follow them than stand above them.
    return next(
        header
        for (_, has_time, *_), header in ranked
        if header.titles == best.titles
        or (
            has_time
            and header.has_units
            and len(header.titles) == len(best.titles)
            and not _is_note(rows, header)
        )
    )


def _heads_one_row(rows: Sequence[Row], header: Header) -> bool:
    """Whether text follows its first row of values, which may then be a setting, such as the day of the test."""
    below = [cells for _, cells in rows[header.start :] if not is_comment(cells)]
    return not all(map(starts_with_value, below[:2])) and not any(
        _header(rows, place).titles == header.titles for place in range(header.start, len(rows))[:2]
    )


def _is_note(rows: Sequence[Row], header: Header) -> bool:
    return is_comment(rows[header.start - 1][1])


def _by_width(rows: Sequence[Row]) -> Header | None:
    """For tables without units, or whose rows start with text: a row of words that is as wide as most."""
    values = [cells for _, cells in rows if not is_comment(cells)]
    counts = sorted(sum(map(bool, cells)) for cells in values[len(values) // 2 :])
    if not counts:
        return None
    width = counts[len(counts) // 2]
    found: list[Header] = []
    numbers_follow = False
    for place, (_, cells) in enumerate(rows):
        numbers = [is_value(cell) for cell in cells if cell]
        if any(numbers) and not is_comment(cells):
            numbers_follow |= bool(found)
            if all(numbers) and len(numbers) >= width:
                break
        elif len(numbers) + _heads_an_index(rows, place) >= width and not (found and place < found[-1].start):
            header = _header(rows, place)
            if any(is_unit(unit) for _, unit in header.titles):
                # Of a title such as "Run 2 (W)" and the header, the header comes last.
                if not numbers_follow or not found[-1].has_units:
                    found, numbers_follow = [header], False
            elif not numbers_follow and not (found and found[-1].has_units and found[-1].start == place):
                found.append(header)
    if not found:
        return None
    has_numbers = any(is_value(cell) for _, cells in rows[found[-1].start :] for cell in cells)
    plain = [header for header in found if not _is_note(rows, header)] or found
    # Rows of text in a sweep look like headers, but a dotted path is none of them.
    dotted = [each for each in plain if any(_DOTTED.fullmatch(name) for name, _ in each.titles)]
    return dotted[0] if dotted else plain[-1] if has_numbers else plain[0]


def _heads_an_index(rows: Sequence[Row], place: int) -> bool:
    """pandas and R write the rows' numbers first, under no title."""
    return not rows[place][1][0] and place + 1 < len(rows) and rows[place + 1][1][0] in ("0", "1")


def _header(rows: Sequence[Row], place: int) -> Header:
    line, (first, *others) = rows[place]
    comment = COMMENT.match(first)
    titles = [split_title(cell) for cell in (first[comment.end() :] if comment else first, *others)]
    start = place + 2
    # Campbell's loggers add a third row, which says how each channel is sampled.
    if start + 1 < len(rows) and not any(map(is_value, rows[start][1])) and is_stamp(rows[start + 1][1][0]):
        start += 1
    if start < len(rows) and 0 < len(units := unit_row(rows[place + 1][1], rows[start][1])) <= len(titles):
        pairs = list(zip_longest([unit for _, unit in titles], units, fillvalue=""))
        if all(
            not (is_unit(own) and is_unit(unit)) or parse_unit(own) == parse_unit(unit) for own, unit in pairs
        ):
            names = (name for name, _ in titles)
            return Header(
                [(n, own or unit) for n, (own, unit) in zip(names, pairs, strict=True)], line, start
            )
    return Header(titles, line, place + 1)
