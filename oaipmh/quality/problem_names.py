"""The name and the remedy for each kind of problem in a quality report."""

from oaihub_messages.translation import Text

NAMES = {
    "unknown element": Text("A field that is not understood"),
    "discipline not placed": Text("An unrecognised discipline name"),
    "not a date": Text("Not a date"),
    "impossible year": Text("An impossible year"),
    "era not converted": Text("A year of an unknown era"),
    "not a language": Text("Not a language"),
    "not a degree level": Text("Not a degree level"),
    "level conflict": Text("Two degree levels"),
    "placeholder": Text("A placeholder instead of a value"),
    "contributor is the creator": Text("The author is repeated as a contributor"),
    "not to be shared": Text("A field that is not to be shared"),
    "doubt about secrecy": Text("Text that may mark the record as classified"),
    "repaired": Text("Garbled text"),
    "does not fit its scheme": Text("A value that does not fit its scheme"),
    "undeclared extension": Text("An extension that is not declared"),
    "not in the code list": Text("A value that is not in its code list"),
    "not a CCFC field": Text("A field that CCFC does not have"),
    "dropped by a rule": Text("A value dropped by a rule"),
    "not carried": Text("A MARC field that is not served"),
}

ADVICE = {
    "unknown element": Text(
        "This field has no counterpart among our terms and is not served. Tell us what it means, and a rule can map it."
    ),
    "discipline not placed": Text(
        "Give the discipline's name or code from the national catalogue, or confirm one of the suggestions."
    ),
    "not a date": Text("Write dates as 2024-06-30, 2024-06 or 2024."),
    "impossible year": Text("The year is in the future, or too early for a thesis. Check it for a typing error."),
    "era not converted": Text("Add the year of the common era."),
    "not a language": Text("Give a language code, such as chi or en."),
    "not a degree level": Text("Give the level as doctoral, master or bachelor."),
    "level conflict": Text("The record names two degree levels. Correct the one that is wrong."),
    "placeholder": Text("Leave a field out when its value is not known."),
    "contributor is the creator": Text("The author is listed again as a contributor. The repeat was dropped."),
    "repaired": Text("The text was saved in the wrong encoding. We repaired our copy; yours is still damaged."),
    "does not fit its scheme": Text(
        "The value is not of the kind that it is declared to be, such as an ISBN with a wrong check digit."
    ),
    "not to be shared": Text('This field is marked shareable="no", so it is not served.'),
    "undeclared extension": Text(
        "The materials standard has no such element. Declare it as an extension in the record, or use the standard's "
        "name."
    ),
    "not in the code list": Text(
        "Use a code or a name from the element's code list, or declare the value as an extension."
    ),
    "not a CCFC field": Text(
        "The CCFC guide's list of fields has no 089. We still read it, but other systems may not."
    ),
    "dropped by a rule": Text(
        "One of our rules for this source leaves the value out. Nothing needs to be corrected; tell us if it should "
        "be served."
    ),
    "not carried": Text(
        "These MARC subfields are not an error: they are kept in the original, but not served. Tell us if one should "
        "be, and a rule can map it."
    ),
    "doubt about secrecy": Text(
        "This wording withholds a record until an operator releases it. If it applies only to the full text, write: "
        "全文不公开."
    ),
}
