from rest_framework import serializers

from common.api.fields import Body, DateField, DecimalField, IntegerField, TextField


class PositionBody(Body):
    """Either a listed option's OSI `symbol`, or an OTC option's terms."""

    symbol = TextField(required=False)
    underlying = TextField(required=False)
    type = serializers.ChoiceField(["put", "call", "finish_high", "finish_low"], required=False)
    strike = DecimalField(required=False)
    expiry = DateField(required=False)
    style = serializers.ChoiceField(["european", "american"], required=False)  # type: ignore[assignment]
    settlement = serializers.ChoiceField(["open", "close"], required=False)
    quantity = IntegerField(help_text="Negative is short.")
    mark = DecimalField(required=False)
    payout = DecimalField(required=False, help_text="Dollars a contract, for a fixed return option. 100, unless given.")
