"""Which approvals count, given the workspace's rule at the time of each."""

from collections.abc import Iterable

from creditesg.lineage.catalogue import Catalogue, Entry
from creditesg.lineage.records import ApprovalRecord, EventRecord, PolicyRecord


def requires_independence(catalogue: Catalogue) -> bool:
    rules = catalogue.acts(PolicyRecord)
    return bool(rules) and rules[-1][1].independent_approval


def took_part(user: str, events: Iterable[EventRecord]) -> bool:
    """Whether the user started or resumed the run that has these events."""
    return user.strip().casefold() in {event.user.strip().casefold() for event in events}


def approval_entries(catalogue: Catalogue) -> list[Entry[ApprovalRecord]]:
    """Approvals and withdrawals in order, less the void ones."""
    entries = catalogue.entries(ApprovalRecord)
    void = {entry.seq for entry in void_approvals(catalogue, entries)}
    return [entry for entry in entries if entry.seq not in void]


def void_approvals(
    catalogue: Catalogue, entries: list[Entry[ApprovalRecord]]
) -> list[Entry[ApprovalRecord]]:
    """Those given against the rule, as a release from before there were rules would allow."""
    rules = catalogue.acts(PolicyRecord) if entries else []

    def is_ruled(seq: int) -> bool:
        earlier = [rule for entry, rule in rules if entry.seq < seq]
        return bool(earlier) and earlier[-1].independent_approval

    ruled = [item for item in entries if item.record.action == "approved" and is_ruled(item.seq)]
    events = catalogue.select(EventRecord) if ruled else []
    return [
        entry
        for entry, approval in ((entry, entry.record) for entry in ruled)
        if took_part(approval.user, (item for item in events if item.run_id == approval.run_id))
    ]


def standing(history: Iterable[ApprovalRecord]) -> dict[str, ApprovalRecord]:
    """By run, in the order in which they were given, less those withdrawn since."""
    found: dict[str, ApprovalRecord] = {}
    for record in history:
        found.pop(record.run_id, None)
        if record.action == "approved":
            found[record.run_id] = record
    return found
