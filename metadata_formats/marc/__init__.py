"""MARC records as ISO 2709 bytes and as XML, and the crosswalks from MARC 21 and UNIMARC."""
