"""The fields of a log, and which column holds each."""

from collections.abc import Mapping

from mipotc.io.tables.columns import Heading, find_heading
from mipotc.io.tables.front_end import announce
from mipotc.io.tables.layouts import Layout
from mipotc.io.tables.table import Log, Table

HEAD_ROWS = 100
"""The header is among the first so many rows."""
NO_VALUE = ("", "NULL", "null", "NaT", "NaN", "nan", "N/A", "n/a", "None", "NOT_SET")
"""What exports write where a time, a resource or an amount is missing."""


def _of_a_case(headers: str) -> str:
    """Exports put `case:` before an attribute of the whole case."""
    return " ".join(f"{header} case{header}" for header in headers.split())


LOG = Layout(
    "log",
    {
        "case": "case caseid caseno casenr casenumber casekey casename caseidentifier caseconceptname trace traceid "
        "order orderid orderno ordernr ordernumber salesorder ticket ticketid ticketno ticketnumber incidentid "
        "processinstance processinstanceid instanceid fallid",
        "activity": "activity activityname activityen conceptname task taskname event eventname step stepname "
        "processstep stage stagename operation action aktivität",
        "resource": "resource resourceid resourcename orgresource agent agentname user userid username employee "
        "employeeid worker workerid person performer performedby originator assignee assignedto operator machine "
        "who bearbeiter",
        "start": "start starttime starttimestamp startdate startdatetime started startedat startedon begin begintime "
        "timestart timestampstart timestarttimestamp startts beginn",
        "end": "end endtime endtimestamp enddate enddatetime ended endedat endedon finish finishtime finished "
        "finishedat complete completed completedat completedon completetime completetimestamp completiontime "
        "completiondate timetimestamp timestamp time datetime date eventtime eventtimestamp eventdate timeend "
        "timestampend timecomplete endts ende zeitstempel",
        "lifecycle": "lifecycle lifecycletransition transition eventtype",
        "revenue": _of_a_case("revenue amount orderamount netamount totalamount ordervalue netvalue ordertotal"),
        "type": _of_a_case("type ordertype"),
        "due": _of_a_case("due duedate duetime deadline requireddate promiseddate"),
    },
    optional=("resource", "start", "end", "lifecycle", "revenue", "type", "due"),
)
STANDARD = {
    "case": "case:concept:name",
    "activity": "concept:name",
    "resource": "org:resource",
    "end": "time:timestamp",
    "lifecycle": "lifecycle:transition",
}
"""The XES standard's keys. Exports often hold a second copy under another name, and these outrank it."""


def find_columns(head: Table, chosen: Mapping[str, str], log: Log) -> Heading:
    """The header, and the index of each field in it. `head` holds the table's first rows."""
    heading = find_heading(head, LOG, chosen, log)
    if heading:
        standard = {field: key for field, key in STANDARD.items() if key in heading.header}
        chosen = {field: key for field, key in standard.items() if key not in chosen.values()} | dict(chosen)
        found = heading.candidates(chosen)
        heading.choose(found, chosen, log)
        if not found["start"] and not found["end"] and "end" not in chosen:
            cause = f"no column of times among {heading.present}; name it with --column end=HEADER"
            log.fault(heading.place, f"{heading.place}: {cause}")
    log.raise_faults()
    assert heading
    announce(heading, chosen, log)
    return heading
