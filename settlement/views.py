from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path

from common.access import Actor, Permission
from common.documents import Money, Table
from common.web.pages import Panel, listing, page, searched, show
from settlement.ledger import balances
from settlement.models import LIVE, Transfer


@page(Permission.READ_HOUSE)
def ledger(request: HttpRequest, actor: Actor) -> HttpResponse:
    book = request.GET.get("book", LIVE)
    text = searched(request)
    transfers = Transfer.objects.filter(book=book)
    return show(
        request,
        "Ledger",
        [_entries(request, transfers, text), _balances(transfers, text)],
        lead="Each entry names both of its sides, and none is ever changed.",
        search="Account" if book == LIVE else "",
        drill=book != LIVE,
    )


def _entries(request: HttpRequest, transfers: QuerySet[Transfer], text: str) -> Panel:
    return listing(
        request,
        transfers.filter(Q(source__icontains=text) | Q(target__icontains=text)).order_by("-id"),
        ["When", "From", "To", "Amount", "For"],
        lambda entry: (entry.at, entry.source, entry.target, Money(entry.amount, entry.currency), entry.memo),
        empty="No entry matches.",
        title="Entries",
    )


def _balances(transfers: QuerySet[Transfer], text: str) -> Panel:
    rows = []
    for (account, currency), net in balances(transfers).items():
        if net and text.lower() in account.lower():
            received = Money(net, currency) if net > 0 else None
            paid = Money(-net, currency) if net < 0 else None
            rows.append((account, received, paid))
    table = Table(["Account", "Has received", "Has paid"], rows, empty="Every account is at zero.")
    return Panel("Balances", table=table)


urlpatterns = [path("house/ledger/", ledger, name="ledger")]
