import os
from importlib import import_module

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "closeout.settings")

application = get_wsgi_application()
import_module("common.uptime").start_watching()  # its models load only once Django is set up
