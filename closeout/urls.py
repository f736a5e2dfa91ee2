from django.urls import include, path
from django.views.generic import TemplateView

from auctions.api import auctions, bidding
from closeout import health
from closeout.schema import schema_view
from common.api import house
from common.api.routes import api_urls
from common.web import errors
from contracts.api import book, events, payments
from defaults.api import adjustments, cases, closing, corrections, drills, failed_book, lots, ports, risk, trades
from members import api as members
from risk import api as market
from settlement import api as ledger

PAGES = [
    "common.web.house",
    "members.views.signin",
    "members.views.people",
    "members.views.firms",
    "settlement.views",
    "contracts.views.book",
    "contracts.views.series",
    "contracts.views.events",
    "contracts.views.payments",
    "risk.views.market",
    "risk.views.valuations",
    "defaults.views.what_if",
    "defaults.views.marks",
    "defaults.views.portal",
    "defaults.views.bidding",
    "defaults.views.cases",
    "defaults.views.case_actions",
    "defaults.views.committee",
    "defaults.views.approvals",
    "defaults.views.customer_margins",
    "defaults.views.ports",
    "defaults.views.port_actions",
    "defaults.views.trades",
    "defaults.views.closing",
    "defaults.views.corrections",
    "defaults.views.lots",
    "defaults.views.lot_opening",
    "defaults.views.lot_endings",
    "defaults.views.rounds",
    "defaults.views.round_actions",
    "defaults.views.drills",
]
# Bidding comes first, because paths are tried in order.
API = [
    bidding,
    auctions,
    members,
    cases,
    failed_book,
    ports,
    trades,
    lots,
    closing,
    corrections,
    drills,
    book,
    adjustments,
    events,
    payments,
    market,
    risk,
    house,
    ledger,
]
_ROUTES = [module.route for module in API]

urlpatterns = [
    path("api/v1/", include(api_urls(*_ROUTES))),
    path("api/v1/schema/", schema_view, name="schema"),
    path("api/v1/", TemplateView.as_view(template_name="reference.html"), name="reference"),
    path("healthz", health.healthz),
    path("metrics", health.metrics),
    *(path("", include(module)) for module in PAGES),
]

handler400 = errors.bad_request
handler404 = errors.not_found
handler500 = errors.server_error
