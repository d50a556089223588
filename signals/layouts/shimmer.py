"""Shimmer Consensys' export: names such as `Unit7_ECG_LL-RA_24BIT_CAL`, over a row of units."""

import re

from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import signature
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_table
from biohil.signals.text import Text

_STATUS = re.compile(r"_Status\d?_(UN)?CAL$")  # the ADS1292R's status bytes precede its leads


def fits(text: Text) -> bool:
    return bool(signature(text, r"[\w-]*Timestamp\w*_(UN)?CAL\b"))


def read(text: Text) -> SignalFile:
    table = parse_table(text.reading, text.batches())
    for column in table.columns:
        if _STATUS.search(column.name):
            column.role = Role.STATUS
    return table.signals()
