"""Generates schemas/materials.xsd from the table of elements: `python -m metadata_formats.materials.generate_xsd`."""

from collections.abc import Iterator
from pathlib import Path

from metadata_formats.materials import NAMESPACE, Definition, types

PATH = Path(__file__).parent.parent / "schemas" / "materials.xsd"

_HEAD = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!-- Made by metadata_formats.materials.generate_xsd. Do not edit. -->
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="{NAMESPACE}"
           targetNamespace="{NAMESPACE}" elementFormDefault="qualified">
  <xs:annotation>
    <xs:documentation xml:lang="en">
      oaihub's XML binding of 材料科学数据元数据内容标准规范. The standard defines no binding.
      It fixes names, nesting and order. An aggregator serves a faulty record as it came, so obligations,
      repeats and values are left to `oaihub validate`. Extensions follow their siblings, in another namespace.
    </xs:documentation>
  </xs:annotation>

  <xs:element name="Metadata" type="Metadata"/>
"""
_ANY_NUMBER = 'minOccurs="0" maxOccurs="unbounded"'


def _complex_type(name: str, children: dict[str, Definition]) -> Iterator[str]:
    yield f'  <xs:complexType name="{name}" mixed="true">'
    yield "    <xs:sequence>"
    for child in children.values():
        child_type = child.type if child.children else "Value"
        yield f'      <xs:element name="{child.name}" type="{child_type}" {_ANY_NUMBER}/> <!-- {child.label} -->'
    yield f'      <xs:any namespace="##other" processContents="skip" {_ANY_NUMBER}/>'
    yield "    </xs:sequence>"
    yield '    <xs:anyAttribute processContents="skip"/>'
    yield "  </xs:complexType>"


def schema() -> str:
    all_types = {**types(), "Value": {}}
    lines = (line for name, children in all_types.items() for line in _complex_type(name, children))
    return "\n".join([_HEAD, *lines, "</xs:schema>\n"])


if __name__ == "__main__":
    PATH.write_text(schema(), encoding="utf-8")
