"""The reasons for doubting a link, each with an explanation for the reviewer."""

SEVERAL = "fits more than one member"
UNSURE = "not near certain"
SEX = "sex differs"
SHARED_SSN = "may be a relative who shares the SSN"
SPARSE = "too few details"
TWIN = "may be a twin or other relative"
PARENT = "may be a parent, child or namesake"
NAMESAKE = "may be a namesake"
COMMON_NAME = "a common name at another address"
MARRIED_AND_MOVED = "may have changed surname and moved"
FILLER_KEY = "the key may be a filler"
SHARED_KEY = "the key fits {} members"
MEMBER_CHANGED = "the member has changed on the roster: match again"
UNDONE = "a decision was undone"

_EXPLANATIONS = {
    SEVERAL: "Two members fit this record. Look for a detail that only one of them has.",
    UNSURE: "Too little agrees for this to be certain.",
    SEX: "The record and the member are of different sex. One may be mistyped, or they may be "
    "relatives.",
    SHARED_SSN: "The SSN agrees, but other details do not. A spouse or child is sometimes "
    "registered under a member's SSN.",
    SPARSE: "The first name or the birth date is missing, and no SSN confirms the link.",
    TWIN: "The first names differ. It may be a nickname or a slip, or a twin's record, even if "
    "the SSN is the same.",
    PARENT: "The birth dates differ, and no SSN confirms the link. It may be a slip, or the "
    "record of a relative of the same name.",
    NAMESAKE: "The names agree, but the SSN or the home does not. The member may have moved, or "
    "this is someone else of the same name.",
    COMMON_NAME: "The name, birth date and postcode agree, but the address does not, and many "
    "members have such a name.",
    MARRIED_AND_MOVED: "The first name and birth date agree, but neither surname nor address does. "
    "The member may have married and moved, or this is a stranger.",
    FILLER_KEY: "The identifier agrees, but looks like one typed only to fill the field.",
    MEMBER_CHANGED: "This member's details on the roster have changed since the link was made.",
    UNDONE: "The decision on this record was taken back.",
}


def explained(reason: str | None) -> str:
    if reason and reason.startswith(SHARED_KEY.partition("{")[0]):
        return "More than one member has this record's identifier."
    return _EXPLANATIONS.get(reason or "", "")
