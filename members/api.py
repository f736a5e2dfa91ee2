from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from common.access import READERS, Actor, Permission
from common.api.fields import Body, BooleanField, CodeField, DateField, MoneyField, TextField
from common.api.routes import Routes
from common.changes import Changes
from common.signing import Json
from members.models import OTC_STEPS, Account, Member, RiskMargin
from members.services.firms import get_member, save_members, set_otc_steps
from members.services.margins import save_margins

route = Routes("Members")


class MemberRow(Body):
    member = CodeField(max_length=32)
    deposit = MoneyField(help_text="The required clearing fund contribution.")
    name = TextField(required=False)
    otc = BooleanField(required=False, help_text="Approved for OTC options. True for a new member, unless given.")
    third_parties = serializers.ListField(child=TextField(), required=False)
    customers = serializers.ListField(child=TextField(), required=False)


class MembersBody(Body):
    members = MemberRow(many=True)


class ChecklistBody(Body):
    done = serializers.ListField(child=serializers.ChoiceField(list(OTC_STEPS)))
    withdrawn_by_house = BooleanField(
        required=False,
        help_text="The house withdraws the approval. Otherwise, one that ends was given up or has lapsed.",
    )


class MarginRow(Body):
    member = CodeField(max_length=32)
    account = serializers.ChoiceField(Account.values)
    date = DateField()
    risk_margin = MoneyField()


class MarginsBody(Body):
    margins = MarginRow(many=True)


class ChangesSerializer(serializers.Serializer):
    added = serializers.IntegerField()
    corrected = serializers.IntegerField()
    unchanged = serializers.IntegerField()


class MemberSerializer(serializers.ModelSerializer):
    member = serializers.CharField(source="code")
    deposit = MoneyField(source="deposit_cents")
    drawn = MoneyField(source="drawn_cents", help_text="What defaults have taken, and the member has not made good.")
    balance = MoneyField(source="balance_cents", help_text="The deposit, less what is drawn.")
    otc_withdrawn = serializers.BooleanField(help_text="The house withdrew its approval for OTC options.")
    status = serializers.ChoiceField(["active", "suspended"])
    third_parties = serializers.SlugRelatedField[Member](many=True, slug_field="name", read_only=True)
    customers = serializers.SlugRelatedField[Member](many=True, slug_field="name", read_only=True)

    class Meta:
        model = Member
        fields = [
            "member",
            "name",
            "status",
            "suspended_on",
            "otc",
            "otc_steps",
            "deposit",
            "third_parties",
            "customers",
            "drawn",
            "balance",
            "otc_withdrawn",
        ]


class MarginSerializer(serializers.ModelSerializer):
    risk_margin = MoneyField(source="cents")

    class Meta:
        model = RiskMargin
        fields = ["member", "account", "date", "risk_margin"]


class CallerSerializer(serializers.Serializer):
    name = serializers.CharField()
    member = serializers.CharField(allow_null=True)
    scopes = serializers.ListField(child=serializers.CharField())


@route("GET me/", *Permission, returns=CallerSerializer)
def read_caller(actor: Actor) -> Json:
    """Read whom this key acts for, and what it may do."""
    return {"name": actor.name, "member": actor.member, "scopes": sorted(actor.permissions)}


@route("GET members/", *READERS, returns=MemberSerializer, paged=True)
def list_members(actor: Actor) -> QuerySet[Member]:
    """List the members. A firm sees only itself."""
    return actor.visible(Member.objects.prefetch_related("third_parties", "customers"), field="code")


@route("GET members/<text:code>/", *READERS, returns=MemberSerializer)
def read_member(actor: Actor, code: str) -> Member:
    """Read a member."""
    return get_object_or_404(list_members(actor), code=code.upper())


@route(
    "POST members/",
    Permission.FEED,
    body=MembersBody,
    returns=ChangesSerializer,
    example={"members": [{"member": "ALDER", "name": "Alder Securities", "deposit": "120000000.00", "otc": True}]},
)
def load_members(actor: Actor, data: Json) -> Changes:
    """Add or update members and their deposits.

    All are saved, or none. A key that is left out keeps its value, and a member that is left out stays.
    """
    return save_members(data["members"], actor=actor)


@route(
    "PUT members/<text:code>/otc-checklist/",
    Permission.FEED,
    body=ChecklistBody,
    example={"done": ["registration", "index_licence"]},
)
def set_otc_checklist(actor: Actor, data: Json, code: str) -> None:
    """Say which steps of a member's approval for OTC options are done. It is approved while all four are."""
    withdrawn = data.get("withdrawn_by_house", False)
    set_otc_steps(get_member(code), data["done"], actor=actor, withdrawn_by_house=withdrawn)


@route(
    "GET margins/",
    *READERS,
    returns=MarginSerializer,
    paged=True,
    filters={
        "member": ("member", CodeField()),
        "from": ("date__gte", DateField()),
        "to": ("date__lte", DateField()),
    },
)
def list_margins(actor: Actor) -> QuerySet[RiskMargin]:
    """List daily risk margin. A firm sees only its own."""
    return actor.visible(RiskMargin.objects.all())


@route(
    "POST margins/",
    Permission.FEED,
    body=MarginsBody,
    returns=ChangesSerializer,
    example={"margins": [{"member": "ALDER", "account": "firm", "date": "2020-02-28", "risk_margin": "400000000.00"}]},
)
def load_margins(actor: Actor, data: Json) -> Changes:
    """Load margin history in bulk.

    All rows are saved, or none. A later row for the same member, account and date corrects the earlier, on record.
    """
    return save_margins(data["margins"], actor=actor)
