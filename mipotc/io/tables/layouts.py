"""The kinds of table, and the headers by which their columns are known."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableKind:
    """A kind of table: each field's usual headers, in the form that `columns.plain` gives them."""

    name: str
    headers: Mapping[str, str]
    optional: tuple[str, ...] = ()
    further: Mapping[str, str] = field(default_factory=dict)
    """Headers that count only where the table has none of the usual ones."""
    exact: tuple[str, ...] = ()
    """Optional fields that change the problem, and so are known by their own name alone."""
    exports: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a table with all the headers of a key: each field's headers, the best first."""
    forms: Mapping[str, str] = field(default_factory=dict)
    """Patterns of headers, which count only where the table has none of those that are listed."""
    times: tuple[str, ...] = ()
    """The fields that hold dates, whose time of day may stand in another column."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """For optional fields, patterns in the header of a column that is not taken, but gets a warning."""
    amounts: str = ""
    """The field of money, if there is one. Another column may then give its currency."""
    worded: tuple[str, ...] = ()
    """The fields in which a word such as none may have a meaning of its own."""

    @property
    def fields(self) -> list[str]:
        return [*self.headers, *self.exact, *(["currency"] if self.amounts else [])]


_WHEN = "(at|on|date|time|datetime|dateandtime|timestamp|ts|dt|dttm)"


def _moment(owners: str, events: str) -> str:
    """The pattern of headers such as Order Approved At, Approval Date and Date Approved."""
    return f"({owners})?({events}){_WHEN}|({owners})({events})|(date|time|timestamp)(of)?({owners})?({events})"


_ORDER_NAMES = "order orderid orderno ordernr ordernum ordernumber orderref salesorder salesorderid salesorderno "
_SAP = {
    "id": "salesdocument salesdoc sddoc salesorder vbeln",
    "release": "documentdate docdate audat createdon creationdate erdat",
    "due": "requesteddeliverydate requesteddelivdate reqdlvdt vdatu deliverydate delivdate edatu",
    "revenue": "netvalue netwr totalnetamount netamount",
}
_BUSINESS_CENTRAL = {
    "id": "no number documentno",
    "release": "orderdate documentdate",
    # Its due date is the payment's.
    "due": "requesteddeliverydate promiseddeliverydate shipmentdate",
    "revenue": "amount totalamountexcludingtax lineamountexclvat amountincludingvat",
}
_DYNAMICS_OPERATIONS = {
    "id": "salesordernumber salesorder",
    "release": "ordercreationdatetime createddateandtime",
    "due": "requestedshippingdate requestedshipdate requestedreceiptdate",
    "revenue": "ordertotalamount lineamount netamount",
}
_NETSUITE = {
    "id": "documentnumber tranid number orderno internalid",
    "release": "date trandate datecreated",
    "due": "shipdate expectedshipdate duedate",
    "revenue": "amount total",
}
_ODOO = {
    "id": "orderreference name number",
    "release": "orderdate dateorder creationdate",
    "due": "deliverydate commitmentdate expecteddate",
    "revenue": "total amounttotal untaxedamount amountuntaxed",
}
_ERPNEXT = {
    "id": "id name salesorder",
    "release": "date transactiondate",
    "due": "deliverydate",
    "revenue": "nettotal grandtotal total",
}
_EXPORTS = {
    "name lineitemname": {"id": "name", "release": "createdat", "revenue": "total"},  # Shopify
    "name financialstatus": {"id": "name", "release": "createdat", "revenue": "total"},
    **dict.fromkeys(("salesdocument", "salesdoc", "sddoc", "vbeln", "salesorder soldtoparty"), _SAP),
    **dict.fromkeys(("selltocustomerno", "selltocustomername", "totalamountexcludingtax"), _BUSINESS_CENTRAL),
    **dict.fromkeys(("ordercreationdatetime", "salesorder customeraccount"), _DYNAMICS_OPERATIONS),
    **dict.fromkeys(("internalid", "tranid"), _NETSUITE),
    **dict.fromkeys(("orderreference salesperson", "orderreference untaxedamount", "dateorder"), _ODOO),
    **dict.fromkeys(("grandtotal deliverydate", "grandtotal transactiondate"), _ERPNEXT),
    "salesorderid totaldue": {"id": "salesordernumber salesorderid", "revenue": "subtotal totaldue"},  # AdventureWorks
    "orderitemtotal sales": {"revenue": "orderitemtotal"},  # DataCo, whose sales are before discounts
}
ORDERS = TableKind(
    "orders",
    {
        "id": _ORDER_NAMES + "id salesordernumber orderreference sono sonumber documentno documentnumber",
        "release": "release released releasedate releasetime releasedat releasedon releaseday orderdate ordered "
        "orderedat orderedon dateordered ordertime orderdatetime created createdat createdon createddate creationdate "
        "received receivedat receivedon receiveddate datereceived placed placedat placedon arrival arrivaldate date",
        "due": "due duedate duetime dueat dueon dueby dueday datedue required requireddate requiredby daterequired "
        "deadline promised promiseddate promisedate requesteddate requesteddeliverydate deliverydate deliverby "
        "needby needbydate neededby shipby",
        "revenue": "revenue ontimerevenue amount orderamount netamount totalamount salesamount value ordervalue "
        "netvalue totalvalue total ordertotal nettotal price totalprice sales",
        "backlog_penalty": "backlogpenalty penalty backlogcost backlog latepenalty latefee latenesspenalty "
        "penaltycost penaltyamount",
    },
    optional=("backlog_penalty",),
    further={
        "id": "no number invoiceno invoice invoicenumber invoiceid transactionid amazonorderid docnum orderkey "
        "oorderkey auftrag auftragsnummer auftragsnr bestellnummer belegnummer verkaufsbeleg",
        "release": "documentdate docdate datecreated transactiondate purchasedate invoicedate orderpurchasetimestamp "
        "ordercreated ordercreateddate orderplaced dateplaced saledate oorderdate auftragsdatum bestelldatum "
        "belegdatum",
        "due": "requestedshipdate requestedshippingdate requestedreceiptdate requireddeliverydate "
        "promiseddeliverydate expecteddeliverydate estimateddeliverydate orderestimateddeliverydate expecteddate "
        "expectedshipdate commitmentdate shipbydate latestshipdate deliveryduedate docduedate liefertermin "
        "lieferdatum wunschlieferdatum",
        "revenue": "grandtotal subtotal totalsaleamount totalsalesamount totalsales totalrevenue totalorderamount "
        "totalordervalue ordertotalamount netsales linetotal lineamount extendedprice extendedamount itemtotal "
        "doctotal untaxedamount totaldue ototalprice betrag nettowert auftragswert nettobetrag",
    },
    amounts="revenue",
    worded=("id",),
    exact=("next_stage", "done", "type", "route", "daily_penalty", "required"),
    exports=_EXPORTS,
    forms={
        "release": _moment(
            "order|salesorder|so|po",
            "approved|approval|purchased?|placed|placement|created?|creation|received|receipt|entered|entry|booked|"
            "booking|submitted|submission|confirmed|confirmation|accepted|opened|ordered|released?|checkout|intake",
        )
        + f"|(order|salesorder|sales?|transaction){_WHEN}|timestamp|datetime",
    },
    times=("release", "due"),
    hints={"daily_penalty": "(penalty|fee|fine)(per|a|each)day|daily(late)?(penalty|fee|fine)"},
)
PROCESS = TableKind(
    "process",
    {
        "stage": "stage stagename step stepname processstep activity task operation phase",
        "agent": "agent agentname resource employee worker person who assignee assignedto staff operator machine",
        "processing_time": "processingtime processingtimes processtime proctime duration time tasktime cycletime "
        "handlingtime days hours hrs minutes mins",
        "order": _ORDER_NAMES,
        "sequence": "sequence seq stageno stagenumber stepno stepnumber stageorder steporder",
    },
    optional=("order", "sequence"),
    exact=("type", "count", "wait", "wait_variability", "variability", "rework", "back_to", "after", "departs"),
    hints={
        "after": "predecessor|depend|follows|waitsfor|prerequisite|parallel|precede|previous(step|stage)|requires",
        "departs": "cutoff|depart|pickup|collection|batch(run|time)|runsat",
        "count": "headcount|teamsize|(numberof|noof)(agents|people|staff|workers)|^fte$",
        "wait": "wait(ing)?(time|after|days|hours)|delay|^lag",
        "rework": "rework|(reject|redo)(ion)?rate",
        "variability": "^cv$|coefficientofvariation",
    },
    worded=("sequence", "agent", "stage", "after"),
)
LEAVE = (
    "leave|absen[ct]e?|vacation|holiday|sick(ness)?|illness|(time|days?) ?off|away|pto|ooo|urlaub|abwesen|krank|"
    "training"
)
"""A pattern of the words for time off."""
_OF_LEAVE = f"(annual|paid|unpaid|planned|sick)?({LEAVE})s?"
_EDGE = f"({_OF_LEAVE}|shift|off|date|time)?({{}})(date|day|time|on)?(of)?({_OF_LEAVE}|off)?(incl|inclusive)?"
STAFF = TableKind(
    "staff",
    {
        "agent": PROCESS.headers["agent"],
        "hours": "hours workinghours workhours weeklyhours officehours shift shifts shifttimes schedule workschedule "
        "workingtime workingtimes workingpattern availability arbeitszeit",
        "absences": "",
        "first_day": "",
        "last_day": "",
        "back_on": "",
        "days": "days day workdays workingdays weekday weekdays dayofweek",
    },
    optional=("hours", "absences", "first_day", "last_day", "back_on", "days"),
    further={"agent": "name employeename staffname fullname staffmember teammember user mitarbeiter"},
    forms={
        "absences": f"({_OF_LEAVE}|outofoffice|unavailable|off|abwesenheit(en)?)(dates?|days?|period)?",
        "first_day": _EDGE.format("from|starts?|begins?|first|since|von|beginn|begda|out"),
        "last_day": _EDGE.format("to|ends?|until|till|through|thru|last|finish|bis|ende|endda"),
        "back_on": "(date|day|firstday|expected)?(of)?(back|returns?|returning)(to|at|in)?(work|office)?(date|day|on)?",
    },
    times=("first_day", "last_day"),
)
_OF_A_TASK = "actual|task|activity|step|stage|work|job|event|operation|act"
TASK_TIMES = {
    "start": "start starttime starttimestamp startdate startdatetime started startedat startedon begin begintime "
    "timestart timestampstart timestarttimestamp startts beginn",
    "end": "end endtime endtimestamp enddate enddatetime ended endedat endedon finish finishtime finished finishedat "
    "complete completed completedat completedon completetime completetimestamp completiontime completiondate "
    "timetimestamp timestamp time datetime date eventtime eventtimestamp eventdate timeend timestampend timecomplete "
    "endts ende zeitstempel",
    "lifecycle": "lifecycle lifecycletransition transition",
}
TASK_FORMS = {
    "start": _moment(_OF_A_TASK, "start|started|begin|begun|began|from")
    + "|from|von|began|begun|(clock|check|time)in|start(zeit|datum|zeitpunkt)",
    "end": _moment(_OF_A_TASK, "end|ended|stop|stopped|finish|finished|completed?|completion|done|closed|to")
    + "|stop|stopped|done|to|until|bis|(clock|check|time)out|end(zeit|datum|zeitpunkt)|datum|udate|oceltimestamp"
    + f"|oceltime|({_OF_A_TASK}|log|occurred|logged){_WHEN}",
}
ACTUALS = TableKind(
    "actuals",
    {
        "order": _ORDER_NAMES + "salesordernumber case caseid caseconceptname",
        "stage": "stage stagename activity activityname step stepname processstep task taskname operation conceptname",
        "agent": PROCESS.headers["agent"] + " orgresource resourcename doneby performedby completedby user username",
        **TASK_TIMES,
    },
    optional=("agent", "start", "end", "lifecycle"),
    further={"order": f"{ORDERS.headers['id']} {ORDERS.further['id']}"},
    forms=TASK_FORMS,
    times=("start", "end"),
    hints={"agent": "(by|name|clerk|owner|picker|team|responsible)$"},
)
CHOICES = TableKind(
    "choices",
    {
        "choice": "choice choicename option alternative",
        "stage": PROCESS.headers["stage"],
        "agent": PROCESS.headers["agent"],
        "processing_time": PROCESS.headers["processing_time"],
        "cost": "cost costs totalcost price",
        "type": "type ordertype",
        "weekly_hours": "weeklyhours workinghours",
    },
    optional=("type", "weekly_hours"),
    amounts="cost",
    further={"choice": "name proposal measure scenario change action investment", "cost": "amount costamount"},
    hints={"weekly_hours": "shift|schedule|availab|roster|workingdays"},
)
FIXED = TableKind(
    "fixed",
    {"order": "order", "stage": "stage", "agent": "agent", "start": "start", "end": "end"},
    optional=("agent", "start"),
)
SETTINGS = TableKind("settings", {"setting": "setting", "value": "value"})
SHARED_FIELDS = ("order", "stage", "agent", "processing_time", "type", "currency")
"""Those that several kinds of table have."""
SIDE_TABLES = {"actuals": ACTUALS, "choices": CHOICES}
"""Those that a command reads beside the instance, by their option's name."""

QUANTITIES = "quantity qty units quantityordered orderquantity orderqty qtyordered lineitemquantity unitssold menge"
UNIT_PRICES = "price unitprice priceeach priceperunit lineitemprice itemprice netprice rate einzelpreis"
