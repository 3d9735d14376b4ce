"""The JSON Schema of the plant file. It checks the form of each key, not whether names and times agree."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from core.plant import Plant


class LenientSchemaGenerator(GenerateJsonSchema):
    """Describes documents as users may write them, which is looser than the types they are read into."""

    def normalize_name(self, name: str) -> str:
        """Drops the suffix `Spec`, which only tells a class of the plant file from its resolved form."""
        return super().normalize_name(name).removesuffix("Spec")

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        described["title"] = self.normalize_name(described["title"])
        return described

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """Allows a number wherever a name is expected."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Allows null for every key that has a default, because null counts as absent."""
        described = super().default_schema(schema)
        default = {"default": described.pop("default")} if "default" in described else {}
        forms = described["anyOf"] if described.keys() == {"anyOf"} else [described]
        non_null_forms = [form for form in forms if form != {"type": "null"}]
        return {"anyOf": [*non_null_forms, {"type": "null"}]} | default

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def plant_schema() -> dict[str, Any]:
    return {"$schema": LenientSchemaGenerator.schema_dialect} | Plant.model_json_schema(
        schema_generator=LenientSchemaGenerator
    )
