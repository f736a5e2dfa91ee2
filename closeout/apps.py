from importlib import import_module

from django.apps import AppConfig


class CloseoutConfig(AppConfig):
    name = "closeout"

    def ready(self) -> None:
        # Every process sends tasks through this app. Importing the package does not, so `verify` needs no settings.
        import_module("closeout.celery")
