"""The addresses of forms, with what the case page already knows filled in."""

from urllib.parse import urlencode

from common.web.pages import url
from defaults.models import Default
from defaults.services.closing import Payable
from defaults.services.marked_book import Row


def trade_address(default: Default, row: Row) -> str:
    """For what the house may sell. Where all of it is segregated, for the sale that its owner might instruct."""
    quantity = row.quantity - row.segregated or row.quantity
    query = {"series": row.series, "side": row.side, "customer": row.customer_id, "quantity": quantity}
    return f"{url('trade-new', default.pk)}?{urlencode(query)}"


def port_address(default: Default, customer_id: object) -> str:
    return f"{url('port-new', default.pk)}?{urlencode({'customer': customer_id})}"


def payout_address(default: Default, payable: Payable) -> str:
    return f"{url('payout', default.pk)}?{urlencode({'payee': payable.payee, 'customer': payable.customer_id})}"
