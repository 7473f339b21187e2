"""A pane as it is kept from one opening to the next. The names here are those of version 1 of the reading state."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from viewer.engine.times import Elapsed
from viewer.model.pane.paging import Timebase, TimeUnit
from viewer.model.pane.pane import Pane
from viewer.model.pane.scales import Band
from viewer.model.time_axis import TimeMode


def saved(pane: Pane) -> dict[str, Any]:
    traces, scales, rows, paging = pane.traces, pane.scales, pane.rows, pane.paging
    return {
        "montage_name": traces.montage_name,
        "orders": traces.orders,
        "hidden": sorted(traces.hidden),
        "bad": [traces.montages.electrodes[channel].label for channel in sorted(traces.bad)],
        "sensitivities": scales.sensitivities,
        "own_sensitivities": scales.own_sensitivities,
        "bands": scales.bands,
        "notch": scales.notch,
        "zero_phase": scales.zero_phase,
        "negative_up": scales.negative_up,
        "rows_per_page": rows.rows_per_page,
        "first_row": rows.first_row,
        "pin_ecg": rows.pins_ecg,
        "start": pane.timeline.elapsed(paging.start),
        "timebase": list(paging.timebase),
        "skip_gaps": paging.skips_gaps,
        "time_mode": pane.cursor.mode,
    }


def restore(pane: Pane, stored: dict[str, Any]) -> None:
    """Make a new pane as it was. What is missing, or of the wrong type, stays as it is."""
    values = saved(pane)
    for name, present in values.items():
        if _is_like(stored.get(name), present) and _has_usable_contents(name, stored[name]):
            values[name] = stored[name]
    _restore_traces(pane, values)
    scales, rows = pane.scales, pane.rows
    scales.set_sensitivities(values["sensitivities"], values["own_sensitivities"])
    scales.set_bands({kind: Band(*band) for kind, band in values["bands"].items()})
    scales.set_notch(values["notch"])
    scales.set_zero_phase(values["zero_phase"])
    scales.set_negative_up(values["negative_up"])
    rows.set_rows_per_page(values["rows_per_page"])
    rows.set_pins_ecg(values["pin_ecg"])
    rows.scroll_to(values["first_row"])
    _restore_time(pane, values)


def _is_like(value: object, present: object) -> bool:
    if isinstance(present, str):
        return isinstance(value, str)
    if isinstance(present, float):
        return isinstance(value, int | float)
    return isinstance(value, type(present))


def _has_usable_contents(name: str, value: Any) -> bool:
    """Whether what a list or table holds is of the right kind too."""
    match name:
        case "sensitivities" | "own_sensitivities":
            return all(_is_number(each) and each > 0 for each in value.values())
        case "bands":
            return all(_is_list_of(band, _is_number) and len(band) == 2 for band in value.values())
        case "orders":
            return all(_is_list_of(order, _is_text) for order in value.values())
        case "hidden" | "bad":
            return _is_list_of(value, _is_text)
        case "timebase":
            return len(value) == 2 and _is_number(value[0]) and value[0] > 0
    return True


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and 0 <= value < math.inf


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_list_of(value: object, is_item: Callable[[object], bool]) -> bool:
    return isinstance(value, list | tuple) and all(map(is_item, value))


def _restore_traces(pane: Pane, values: dict[str, Any]) -> None:
    traces, montages, name = pane.traces, pane.traces.montages, values["montage_name"]
    traces.orders = values["orders"]
    traces.set_hidden(values["hidden"])
    traces.bad = frozenset(each.index for each in montages.electrodes if each.label in values["bad"])
    still_fits = name != traces.montage_name and montages.knows(name) and montages.build(name).traces
    traces.choose_montage(name if still_fits else traces.montage_name)


def _restore_time(pane: Pane, values: dict[str, Any]) -> None:
    timeline, timebase = pane.timeline, pane.paging.timebase
    with suppress(ValueError):
        value, unit = values["timebase"]
        timebase = Timebase(value, TimeUnit(unit))
    with suppress(ValueError):
        pane.cursor.set_mode(TimeMode(values["time_mode"]))
    pane.paging.set_skips_gaps(values["skip_gaps"])
    pane.paging.restore(timebase, min(timeline.at(Elapsed(max(0, values["start"]))), timeline.end_time - 1))
