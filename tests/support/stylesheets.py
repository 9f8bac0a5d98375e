def stylesheet(title, top=""):
    """XSLT that makes an oai_dc record. `title` is the instruction that gives its title."""
    return (
        '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:x="urn:example:local"\n'
        ' xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">\n'
        f'{top}<xsl:template match="/"><oai_dc:dc><dc:title>{title}</dc:title></oai_dc:dc></xsl:template>\n'
        "</xsl:stylesheet>"
    )
