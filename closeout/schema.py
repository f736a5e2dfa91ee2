"""The OpenAPI document. Anyone may ask for it and it is slow to make, so each process makes it once."""

from functools import cache

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularJSONAPIView
from rest_framework.request import Request

from common.signing import Json


@cache
def _document() -> Json:
    return SchemaGenerator().get_schema(public=True)


class _CachingGenerator(SchemaGenerator):
    def get_schema(self, request: Request | None = None, public: bool = False) -> Json:
        if self.api_version:  # from `?version=`, which the document repeats
            return super().get_schema(request, public)
        return _document()


schema_view = SpectacularJSONAPIView.as_view(generator_class=_CachingGenerator)
