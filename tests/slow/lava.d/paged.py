"""LAVA's web application, with one item on each page."""
from lava_server.wsgi import application  # noqa: F401
from rest_framework.pagination import LimitOffsetPagination

LimitOffsetPagination.default_limit = 1
