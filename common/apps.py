from django.apps import AppConfig
from django.db.models.signals import post_migrate

from common.triggers import guard_append_only
from common.web import converters


class CommonConfig(AppConfig):
    name = "common"

    def ready(self) -> None:
        converters.register()
        post_migrate.connect(guard_append_only)
