"""One file for every way to run: production when DATABASE_URL is set, and otherwise embedded.

`CLOSEOUT_SCRATCH` is for replays and tests: new keys, tasks run in line, and nothing kept.
"""

import os
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.contrib.messages import constants as messages
from django.core.exceptions import ImproperlyConfigured

from closeout import environment

_HOUR = 3_600  # seconds
_MEGABYTE = 2**20

env = environ.Env()
SCRATCH = env.bool("CLOSEOUT_SCRATCH", default=False)
PRODUCTION = bool(env.str("DATABASE_URL", "")) and not SCRATCH
HOME = environment.home()

# Secrets

if PRODUCTION:
    _secrets = environment.required_secrets()
elif SCRATCH:
    _secrets = environment.new_secrets()
else:
    _secrets = environment.kept(HOME / "secrets.json", environment.new_secrets())
SECRET_KEY = _secrets["CLOSEOUT_SECRET_KEY"]
SEALING_KEYS = environment.key_list("CLOSEOUT_SEALING_KEYS", _secrets)
SIGNING_KEYS = environment.key_list("CLOSEOUT_SIGNING_KEYS", _secrets)
RETIRED_PUBLIC_KEYS = environment.key_list("CLOSEOUT_RETIRED_PUBLIC_KEYS", os.environ)

# Database

DATABASES: dict[str, dict[str, Any]]
WEB_THREADS = env.int("CLOSEOUT_WEB_THREADS", default=4)
if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db("DATABASE_URL") | {"CONN_HEALTH_CHECKS": True}}
    if "postgresql" not in DATABASES["default"]["ENGINE"]:
        raise ImproperlyConfigured("DATABASE_URL must name a PostgreSQL database. Unset it to use SQLite.")
    _options = DATABASES["default"].setdefault("OPTIONS", {})
    _options.setdefault("connect_timeout", 5)
    _options["prepare_threshold"] = 5  # lets `common.sql` prepare; the ORM's statements never are
    _options_in_url = _options.get("options", "")
    _options["options"] = f"-c lock_timeout=60s -c synchronous_commit=on {_options_in_url}".strip()
    if PRODUCTION and env.bool("CLOSEOUT_DATABASE_POOL", default=True):
        _options["pool"] = {
            "min_size": 1,
            # Sized to the threads, so that a rush of clients queues here and not at PostgreSQL's limit.
            "max_size": WEB_THREADS + 1,
            "timeout": 10,
            # Otherwise the pool backs off for minutes, and stays down long after PostgreSQL is back.
            "reconnect_timeout": 2,
        }
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": ":memory:" if SCRATCH else HOME / "closeout.sqlite3",
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Tasks. No result is kept and no message matters: the sweeps find all due work in the database.

CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, float]
if PRODUCTION:
    CELERY_BROKER_URL = env.str("REDIS_URL")
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "socket_connect_timeout": 1,
        "socket_timeout": 5,
        "max_retries": 0,
        # Otherwise a worker that loses Redis tries to hand its unstarted tasks back to it, and exits when that fails.
        "ack_emulation": False,
    }
else:
    CELERY_BROKER_URL = "memory://localhost/"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"polling_interval": 0.01}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_ALWAYS_EAGER = SCRATCH
CELERY_TASK_EAGER_PROPAGATES = SCRATCH
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = PRODUCTION
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"  # keeps no file
_SECONDS_BETWEEN_RUNS = {
    "auctions.sweep": 1,
    "defaults.sweep": 2,
    "defaults.daily_cycle": 2,
    "common.send_notices": 2,
    "risk.sweep": 5,
    "common.checkpoint": 10,
}
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": 10 * seconds}}
    for task, seconds in _SECONDS_BETWEEN_RUNS.items()
}

# Web

BASE_URL = env.str("CLOSEOUT_URL", "http://localhost:8000").rstrip("/")
_address = urlsplit(BASE_URL)
_LOOPBACK = ["localhost", "127.0.0.1"]
HTTPS = _address.scheme == "https"
if not HTTPS and _address.hostname not in _LOOPBACK:
    raise ImproperlyConfigured("CLOSEOUT_URL must start with https://, unless it is on localhost.")
ALLOWED_HOSTS = [_address.hostname, *_LOOPBACK]
CSRF_TRUSTED_ORIGINS = [BASE_URL]
SECURE_SSL_REDIRECT = HTTPS
SESSION_COOKIE_SECURE = HTTPS
CSRF_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = HTTPS
SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * _HOUR if HTTPS else 0
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if HTTPS else None
SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
DATA_UPLOAD_MAX_MEMORY_SIZE = 50 * _MEGABYTE
# Uploads stay in memory, so that no bid is ever written to a temporary file.
FILE_UPLOAD_MAX_MEMORY_SIZE = DATA_UPLOAD_MAX_MEMORY_SIZE + _MEGABYTE
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5_000  # four for each line of the longest sheet

VALUATION_LANES = max(env.int("CLOSEOUT_VALUATION_LANES", default=3), 1)  # worker processes that may value at once
RATE_LIMIT = (50, 500)  # requests a second, and the burst allowed, for each person in each web process

ROOT_URLCONF = "closeout.urls"
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_otp.plugins.otp_static",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "common",
    "members",
    "settlement",
    "contracts",
    "auctions",
    "risk",
    "defaults",
    "closeout",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "common.web.middleware.guard_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
_here = Path(__file__).parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_here / "templates", _here.parent / "templates"],  # in a wheel, and in a checkout
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["common.web.tags"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "closeout.navigation.navigation",
            ],
        },
    }
]
MESSAGE_TAGS = {messages.SUCCESS: "good", messages.WARNING: "warn"}
FORM_RENDERER = "common.web.forms.Renderer"
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
CSRF_FAILURE_VIEW = "common.web.errors.csrf_failure"
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # so that no build step stands between installing and running
TIME_ZONE = "America/Chicago"
USE_I18N = False

# Signing in

AUTH_USER_MODEL = "members.Person"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "/"
SESSION_COOKIE_AGE = 12 * _HOUR
TOTP_REQUIRED = PRODUCTION
OTP_TOTP_ISSUER = "Closeout"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_USERNAME_CALLABLE = "members.views.signin.attempted_username"
AXES_LOCKOUT_CALLABLE = "members.views.signin.locked_out"
# By name, not by address: a whole firm shares one address, and one person's slips must not lock out its desk.
AXES_LOCKOUT_PARAMETERS = ["username"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]

# E-mail. Without a server it is written to files.

DEFAULT_FROM_EMAIL = env.str("CLOSEOUT_FROM_EMAIL", f"closeout@{_address.hostname}")
EMAIL_TIMEOUT = 10
if PRODUCTION and env.str("EMAIL_URL", ""):
    globals().update(env.email("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = HOME / "mail"

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["members.authentication.KeyAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": [],  # `common.api.routes` checks each route's own
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["common.api.parsing.ExactJSONParser"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "common.api.errors.handle",
    "UNAUTHENTICATED_USER": None,
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Closeout",
    "VERSION": "1",
    "DESCRIPTION": "Money and percentages travel as strings. A positive price or cash amount is paid to the house.",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "common.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "common": {"level": "INFO" if PRODUCTION else "WARNING"},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}
