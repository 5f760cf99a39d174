"""XML from users: no entities, no network. And text that is safe to write into XML."""

import re
from typing import Any

from lxml import etree

from cordboard.base.errors import Malformed

Element = etree._Element

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def parse_xml(content: bytes) -> Element:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise Malformed(f"The body is not well-formed XML: {error.msg}.") from None
    information: Any = root.getroottree().docinfo
    if information.doctype:
        raise Malformed("The XML has a DOCTYPE. Entities are never expanded, so leave it out.")
    return root


def local_name(element: Element) -> str:
    return etree.QName(element).localname


def xml_text(text: str) -> str:
    """XML has no way to write most control characters."""
    return _NOT_IN_XML.sub("\ufffd", text)


def add_child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, tag, {k: xml_text(v) for k, v in attributes.items()})
    child.text = text and xml_text(text)
    return child


def to_document(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
