"""Records in the structure of ISO 2709, as bytes and as XML, and the crosswalks of MARC 21 and UNIMARC."""
