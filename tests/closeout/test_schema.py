from drf_spectacular.generators import SchemaGenerator


def test_the_openapi_document_is_made_once(client, monkeypatch):
    first = client.get("/api/v1/schema/")
    monkeypatch.delattr(SchemaGenerator, "get_schema")
    assert first.status_code == 200
    assert client.get("/api/v1/schema/").content == first.content
