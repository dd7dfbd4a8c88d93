"""Opening a log. Its kind is told from its content, and its size is checked before it is parsed."""

import gzip
import os
import re
import zlib
from io import BytesIO
from typing import Any

from mipotc.errors import InputError
from mipotc.io.files import read_bytes
from mipotc.io.tables.records import table_of
from mipotc.io.tables.table import Log
from mipotc.io.tables.workbook_reader import read_workbook
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.reading.events import Events
from mipotc.mining.reading.ocel import read_ocel
from mipotc.mining.reading.ocel_files import ocel_from_json, ocel_from_sqlite, ocel_from_xml
from mipotc.mining.reading.table_logs import read_sheets, read_table, read_text_log
from mipotc.mining.reading.xes import read_xes

MAX_BYTES = 2**30
MAX_PACKING = 300
"""Real logs unpack to between 5 and 60 times their size, and a file of one repeated line to 500 times or more."""
_PIECE = 2**24
_HEAD = 2**16
_JSON = re.compile(rb'\s*\{\s*["}]')
_OCEL = re.compile(rb"<(\w+:)?(object-types|event-types|objects|events)[\s/>]")
_XML = re.compile(rb"\s*<(\?xml|!|(\w+:)?log\b|html)", re.I)


def read_events(source: Any, options: DiscoveryOptions, log: Log) -> Events:
    """From a file, a data frame, mappings, or rows under a header row."""
    if not isinstance(source, str | os.PathLike):
        return read_table(table_of("log", source), options, log)
    name, data = os.fspath(source), read_bytes(source, MAX_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, name)
    if data.startswith(b"PK\x03\x04"):
        if name.lower().endswith(".zip"):
            raise InputError(f"{name}: a .zip archive cannot be read; unpack it first")
        return read_sheets(read_workbook(name, data=data), name, options, log)
    head = data[:_HEAD].translate(None, b"\0\xef\xbb\xbf\xfe\xff")
    if data.startswith(b"SQLite format 3\0"):
        return read_ocel(ocel_from_sqlite(data, name), name, options, log)
    if _JSON.match(head):
        return read_ocel(ocel_from_json(data, name), name, options, log)
    if _XML.match(head):
        if _OCEL.search(head):
            return read_ocel(ocel_from_xml(data, name), name, options, log)
        return read_xes(data, name, options, log)
    return read_text_log(data, name, options, log)


def _unpacked(data: bytes, name: str) -> bytes:
    packed, whole = BytesIO(data), BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while piece := file.read(_PIECE):
                whole.write(piece)
                if whole.tell() > MAX_BYTES:
                    raise InputError(f"{name}: unpacks to more than the limit of {MAX_BYTES // 2**20} MB")
                if whole.tell() > max(_PIECE, MAX_PACKING * packed.tell()):
                    raise InputError(f"{name}: unpacks to more than the limit of {MAX_PACKING} times its size")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error})") from None
    return whole.getvalue()
