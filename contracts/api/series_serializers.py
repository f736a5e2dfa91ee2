"""Bodies for listing and amending series. They take the shared terms, and each kind's own."""

from typing import Any

from rest_framework import serializers

from common.api.fields import Body, CodeField, DateField, DecimalField, IntegerField, MoneyField, ProseField, TextField
from common.money import money_text
from contracts.kinds import KINDS, own_terms, published_terms
from contracts.kinds.listing import OwnTerm, TermType
from contracts.models import Series

_FIELDS_BY_TYPE: dict[TermType, type[serializers.Field]] = {
    TermType.CODE: CodeField,
    TermType.COUNT: IntegerField,
    TermType.DAY: DateField,
    TermType.DECIMAL: DecimalField,
    TermType.MONEY: MoneyField,
}


def _field_for(term: OwnTerm) -> serializers.Field:
    if term.type is TermType.CHOICE:
        return serializers.ChoiceField(term.choices, required=False)
    return _FIELDS_BY_TYPE[term.type](required=False)


class RulingBody(Body):
    decided_by = TextField(help_text="The panel or officer.")
    reason = ProseField()


class TermsBody(Body):
    underlying = CodeField(required=False)
    strike = DecimalField(required=False)
    expiry = DateField(required=False)
    amount = MoneyField(required=False)
    shares = IntegerField(required=False)
    multiplier = IntegerField(required=False)


class SeriesRow(TermsBody):
    """Each kind takes its own terms, and no others."""

    series = TextField()
    kind = serializers.ChoiceField(KINDS)  # type: ignore[arg-type]
    type = serializers.ChoiceField(["put", "call", "finish_high", "finish_low"], required=False)
    style = serializers.ChoiceField(["european", "american"], required=False)  # type: ignore[assignment]
    settlement = serializers.ChoiceField(["open", "close"], required=False)
    entities = serializers.DictField(child=MoneyField(), required=False)
    payout = serializers.ChoiceField(["single", "multiple"], required=False)
    last_trading_day = DateField(required=False)
    currency = CodeField(required=False)
    units = IntegerField(required=False)
    standard_shares = IntegerField(required=False)

    def get_fields(self) -> dict[str, serializers.Field]:
        added = {name: _field_for(term) for name, term in own_terms().items()}
        return super().get_fields() | added

    def validate_entities(self, entities: dict[str, int]) -> dict[str, int]:
        return named(entities)


def named(entities: dict[str, int]) -> dict[str, int]:
    names = {CodeField().run_validation(name): cents for name, cents in entities.items()}
    if len(names) < len(entities):
        raise serializers.ValidationError("An entity is named twice.")
    return names


class SeriesBody(Body):
    series = SeriesRow(many=True)


class AmendmentBody(TermsBody):
    decision = RulingBody()

    def get_fields(self) -> dict[str, serializers.Field]:
        added = {name: _field_for(term) for name, term in own_terms().items() if term.amendable}
        return super().get_fields() | added


class EntitiesBody(Body):
    entities = serializers.DictField(child=MoneyField(), help_text="Every entity that can still pay, with its amount.")
    reason = ProseField()

    def validate_entities(self, entities: dict[str, int]) -> dict[str, int]:
        return named(entities)


class SeriesSerializer(serializers.ModelSerializer):
    terms = serializers.SerializerMethodField()

    class Meta:
        model = Series
        fields = ["id", "name", "kind", "description", "terms", "closed_on"]

    def get_terms(self, series: Series) -> dict[str, Any]:
        terms = published_terms(series.terms)
        own_amounts = [term.name for term in KINDS[series.kind].own_terms if term.type is TermType.MONEY]
        for name in ("amount", *own_amounts):
            if name in terms:
                terms[name] = money_text(terms[name])
        if "entities" in terms:
            terms["entities"] = {name: money_text(cents) for name, cents in terms["entities"].items()}
        return terms
