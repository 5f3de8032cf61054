"""The global settings."""

from dataclasses import dataclass, fields
from typing import Any

from ..errors import warn


@dataclass
class Settings:
    verbose: bool = True
    output_to_file: bool = False
    output_file_name: str = "pyreason_output"
    graph_attribute_parsing: bool = True
    abort_on_inconsistency: bool = False
    memory_profile: bool = False
    reverse_digraph: bool = False
    atom_trace: bool = False
    save_graph_attributes_to_trace: bool = False
    persistent: bool = False
    inconsistency_check: bool = True
    static_graph_facts: bool = True
    store_interpretation_changes: bool = True
    update_mode: str = "intersection"
    allow_ground_rules: bool = False
    # These two choose among PyReason's engines. We have one, which uses all cores.
    parallel_computing: bool = False
    fp_version: bool = False

    @property
    def canonical(self) -> bool:
        return self.persistent

    def __setattr__(self, name: str, value: Any) -> None:
        name = "persistent" if name == "canonical" else name
        kind = next((type(field.default) for field in fields(self) if field.name == name), None)
        if kind is None:
            raise AttributeError(f"PyReason 3.8.0 has no setting {name}")
        if not isinstance(value, kind):
            raise TypeError(f"{name} has to be a {kind.__name__}")
        if name == "update_mode" and value not in ("intersection", "override"):
            warn([f"update_mode is intersection or override; as in PyReason, {value!r} acts as intersection"])
        super().__setattr__(name, value)

    def reset(self) -> None:
        for field in fields(self):
            setattr(self, field.name, field.default)


settings = Settings()


def reset_settings() -> None:
    settings.reset()
