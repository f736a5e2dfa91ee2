from django.http import HttpRequest, HttpResponse
from django.urls import path

from common.access import Actor, Permission
from common.documents import Money, Table
from common.web.pages import Panel, listing, page, searched, show
from settlement.ledger import balances
from settlement.models import LIVE, Transfer


@page(Permission.READ_HOUSE)
def ledger(request: HttpRequest, actor: Actor) -> HttpResponse:
    book, text = request.GET.get("book", LIVE), searched(request)
    transfers = Transfer.objects.filter(book=book)
    entries = listing(
        request,
        (transfers.filter(source__icontains=text) | transfers.filter(target__icontains=text)).order_by("-id"),
        ["When", "From", "To", "Amount", "For"],
        lambda t: (t.at, t.source, t.target, Money(t.amount, t.currency), t.memo),
        empty="No entry matches.",
        title="Entries",
    )
    rows = [
        (account, Money(net, currency) if net > 0 else None, Money(-net, currency) if net < 0 else None)
        for (account, currency), net in balances(transfers).items()
        if net and text.lower() in account.lower()
    ]
    totals = Panel(
        "Balances", table=Table(["Account", "Has received", "Has paid"], rows, empty="Every account is at zero.")
    )
    lead = "Each entry names both of its sides, and none is ever changed."
    return show(request, "Ledger", [entries, totals], lead=lead, search="Account" * (book == LIVE), drill=book != LIVE)


urlpatterns = [path("house/ledger/", ledger, name="ledger")]
