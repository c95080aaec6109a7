"""The times of one channel, in a table that has a column of times for each."""

import contextlib
import math
import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from .clocks import DAY
from .columns import Column, Table
from .digits import rounded
from .times import Times, read_times, time_columns

_TIME_WORDS = re.compile(r"(?i)(?<![a-z])(?:date|time ?stamp|time|elapsed)(?![a-z])")


def channel_times(table: Table, channel: Column, common: Times, is_chosen: bool, how_to_choose: str) -> Times:
    """The channel's own times, counted from the same start as the `common` ones; else those.

    Args:
        table: Without the columns that have another role, or that the user leaves out.
        channel: The column of readings.
        common: The table's times. Their notes are not repeated.
        is_chosen: Whether the user has named the common times, which then hold for all channels.
        how_to_choose: Says how to name them.
    """
    clocks = time_columns(table.columns)
    clocks = [each for each in table.columns if each in clocks and each is not channel]
    own = _by_name(clocks, channel) or _by_place(table, clocks, channel)
    nearest = own or _neighbour(table, clocks, channel)
    common = replace(common, notes=[])
    if nearest is None or nearest in common.columns:
        return common
    if own and not is_chosen:
        times = _on_common_clock(table, own, common)
        step = np.abs(np.diff(common.array)).max() if len(common.array) > 1 else math.inf
        # Logs that were pasted side by side share no start, and a scanner's channels lie within one scan.
        if times.is_absolute != common.is_absolute or (
            times.is_absolute and abs(times.array.min() - common.array.min()) > step
        ):
            raise InputError(
                f"{table.origin}: the columns {common.columns[0].name!r} and {own.name!r} hold different times; "
                f"{how_to_choose}"
            )
        return times
    # Times that are not used need not be readable.
    with contextlib.suppress(InputError):
        if lag := _lag(_on_common_clock(table, nearest, common), common):
            common.notes.append(
                f"{table.origin}: {channel.name!r} is read at the times of {common.columns[0].name!r}, but those of "
                f"{nearest.name!r} differ by up to {lag:g} s; if they are its own, {how_to_choose}"
            )
    return common


def _on_common_clock(table: Table, column: Column, common: Times) -> Times:
    times = read_times(table, [column], "")
    shift = -common.zero
    if times.is_absolute:
        # A clock counts from the midnight before its own first row, and a scan may pass midnight.
        earliest = common.array.min()
        shift = earliest + math.remainder(times.zero - common.zero - earliest, DAY)
    elif common.is_absolute:
        shift = common.array.min()
    times = replace(times, array=rounded(times.array + shift, 6), zero=common.zero, notes=[])
    if lag := _lag(times, common):
        times.notes.append(
            f"{table.origin}: the times in {column.name!r} are used for their channel, and differ from those in "
            f"{common.columns[0].name!r} by up to {lag:g} s"
        )
    return times


def _lag(one: Times, other: Times) -> float:
    return round(float(np.abs(one.array - other.array).max()), 5)


def _by_name(clocks: list[Column], channel: Column) -> Column | None:
    """Such as "102 (Time stamp)" for "102 <skin>", or "time skin" for "skin"."""
    names = {_words(label) for label in channel.labels} - {()}
    found = [each for each in clocks if _words(_TIME_WORDS.sub(" ", each.labels[0])) in names]
    return found[0] if len(found) == 1 else None


def _words(title: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", title.casefold()))


def _by_place(table: Table, clocks: list[Column], channel: Column) -> Column | None:
    """Where the same title heads each channel's times, they stand either all before or all after their readings."""
    alike = [each for each in clocks if sum(other.labels[0] == each.labels[0] for other in clocks) > 1]
    order = [
        each
        for each in table.columns
        if each in alike or each is channel or (each.unit and each not in clocks)
    ]
    if not alike or (order[0] in alike) == (order[-1] in alike):
        return None
    place = order.index(channel)
    return next(each for each in (order[place::-1] if order[0] in alike else order[place:]) if each in alike)


def _neighbour(table: Table, clocks: list[Column], channel: Column) -> Column | None:
    """The times that its place suggests, if readings stand between the columns of times."""
    order = [each for each in table.columns if each in clocks or each is channel or each.unit]
    places, place = [i for i, each in enumerate(order) if each in clocks], order.index(channel)
    if not places or places[-1] - places[0] < len(places):
        return None
    ahead = order[place::-1] if order[0] in clocks else order[place:]
    return next((each for each in ahead if each in clocks), order[places[-1]])
