from closeout.settings import *  # noqa: F403
from closeout.settings import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "rest_framework.authtoken", "benchmarks.stock"]
ROOT_URLCONF = "benchmarks.stock.urls"
