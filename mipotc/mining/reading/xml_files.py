"""Parsing a long XML file a piece at a time, with no entities."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser
from xml.parsers import expat

from mipotc.errors import InputError

MAX_ELEMENTS = 40_000_000
MAX_TRACE_BYTES = 2**24
"""A trace, or any other part, is held in memory whole."""
_PIECE = 2**18
"""Bytes parsed at one time."""


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def parts_of(data: bytes, source: str, nested: bool = False) -> Iterator[list[Element]]:
    """The children of the root `log`, or if `nested` their children, a few at a time. Each is dropped once read."""
    if data.count(b"<") > MAX_ELEMENTS:
        raise InputError(f"{source}: more than the limit of {MAX_ELEMENTS:,} XML tags; export fewer attributes")
    builder, guard = TreeBuilder(), expat.ParserCreate()

    def refuse_entities(*declaration: object) -> None:
        cause = "a DOCTYPE can declare XML entities, which are not read; a log needs none, so remove it"
        raise InputError(f"{source}: line {guard.CurrentLineNumber}: {cause}")

    guard.StartDoctypeDeclHandler = refuse_entities
    document, parser, since = builder.start("document", {}), XMLParser(target=builder), 0
    for begin in range(0, len(data), _PIECE):
        piece, is_last = data[begin : begin + _PIECE], begin + _PIECE >= len(data)
        try:
            if not len(document):  # A DOCTYPE can only come before the first element.
                guard.Parse(piece)
            parser.feed(piece)
            if is_last:
                parser.close()
        except InputError:
            raise
        except (ParseError, expat.ExpatError) as error:
            raise InputError(f"{source}: not valid XML; is the file damaged or cut short? ({error})") from None
        except (ValueError, LookupError) as error:
            raise InputError(f"{source}: its encoding cannot be read ({error}); save it as UTF-8") from None
        if len(document) and tag_of(document[0]) != "log":
            cause = f"this is XML, but not an XES log, nor OCEL: it begins with <{tag_of(document[0]):.40}>"
            raise InputError(f"{source}: {cause}")
        parents = [child for root in document for child in root] if nested else list(document)
        complete = []
        for parent in parents:
            own = parent[: None if is_last or parent is not parents[-1] else -1]
            del parent[: len(own)]
            complete += own
        if complete:
            since = begin
            yield complete
        elif begin - since > MAX_TRACE_BYTES:
            raise InputError(f"{source}: a trace or tag is larger than the limit of {MAX_TRACE_BYTES // 2**20} MB")
