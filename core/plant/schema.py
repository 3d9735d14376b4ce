"""The JSON Schema of the plant file. It checks the form of each key, not whether names and times agree."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from core.plant import Plant


class AsWritten(GenerateJsonSchema):
    """Describes documents as users may write them, which is looser than the types that they are read into."""

    def normalize_name(self, name: str) -> str:
        """The suffix `Spec` only tells a class of the plant file from its resolved form in the model."""
        return super().normalize_name(name).removesuffix("Spec")

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        described["title"] = self.normalize_name(described["title"])
        return described

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """A number may stand for a name."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Null counts as absent."""
        own = super().default_schema(schema)
        default = {"default": own.pop("default")} if "default" in own else {}
        forms = own["anyOf"] if own.keys() == {"anyOf"} else [own]
        return {"anyOf": [*(it for it in forms if it != {"type": "null"}), {"type": "null"}]} | default

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def plant_schema() -> dict[str, Any]:
    return {"$schema": AsWritten.schema_dialect} | Plant.model_json_schema(schema_generator=AsWritten)
