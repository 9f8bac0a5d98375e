<?xml version="1.0" encoding="UTF-8"?>
<!-- Shows an OAI-PMH response to a person. Harvesters never see this. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:o="http://www.openarchives.org/OAI/2.0/" xmlns:str="http://exslt.org/strings"
    exclude-result-prefixes="o str">
  <xsl:output method="html" encoding="UTF-8" doctype-system="about:legacy-compat"/>
  <xsl:param name="raw"/>
  <xsl:variable name="request" select="/o:OAI-PMH/o:request"/>

  <xsl:template match="/o:OAI-PMH">
    <html lang="en">
      <head>
        <meta name="viewport" content="width=device-width, initial-scale=1"/>
        <title>OAI-PMH <xsl:value-of select="$request/@verb"/></title>
        <link rel="stylesheet" href="static/site.css"/>
      </head>
      <body>
        <nav>
          <a href="./">Home</a>
          <a href="?verb=Identify">Identify</a>
          <a href="?verb=ListMetadataFormats">ListMetadataFormats</a>
          <a href="?verb=ListSets">ListSets</a>
          <a href="?verb=ListIdentifiers&amp;metadataPrefix=oai_dc">ListIdentifiers</a>
          <a href="?verb=ListRecords&amp;metadataPrefix=oai_dc">ListRecords</a>
        </nav>
        <h1>OAI-PMH <xsl:value-of select="$request/@verb"/></h1>
        <p>This is a view for browsers. Harvesters get XML from <code><xsl:value-of select="$request"/></code>.</p>
        <xsl:apply-templates select="*[not(self::o:request or self::o:responseDate)]"/>
        <details><summary>The XML (its first 200 KB)</summary><pre><xsl:value-of select="$raw"/></pre></details>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="o:error">
    <p class="notice"><b><xsl:value-of select="@code"/></b>: <xsl:value-of select="."/></p>
  </xsl:template>

  <xsl:template match="o:Identify">
    <table><xsl:apply-templates select=".//*[not(*)]" mode="row"/></table>
  </xsl:template>

  <xsl:template match="o:ListMetadataFormats">
    <table>
      <xsl:for-each select="o:metadataFormat">
        <tr>
          <th>
            <xsl:choose>
              <xsl:when test="$request/@identifier">
                <a href="?verb=GetRecord&amp;metadataPrefix={o:metadataPrefix}&amp;identifier={str:encode-uri($request/@identifier, true())}"><xsl:value-of select="o:metadataPrefix"/></a>
              </xsl:when>
              <xsl:otherwise>
                <a href="?verb=ListRecords&amp;metadataPrefix={o:metadataPrefix}"><xsl:value-of select="o:metadataPrefix"/></a>
              </xsl:otherwise>
            </xsl:choose>
          </th>
          <td><xsl:value-of select="o:metadataNamespace"/><br/><xsl:value-of select="o:schema"/></td>
        </tr>
      </xsl:for-each>
    </table>
  </xsl:template>

  <xsl:template match="o:ListSets">
    <table>
      <xsl:for-each select="o:set">
        <tr><th><xsl:apply-templates select="o:setSpec"/></th><td><xsl:value-of select="o:setName"/></td></tr>
      </xsl:for-each>
    </table>
  </xsl:template>

  <xsl:template match="o:setSpec">
    <a href="?verb=ListRecords&amp;metadataPrefix=oai_dc&amp;set={.}"><xsl:value-of select="."/></a>
    <xsl:text> </xsl:text>
  </xsl:template>

  <xsl:template match="o:record">
    <xsl:apply-templates select="o:header"/>
    <table><xsl:apply-templates select="o:metadata//*[not(*)][normalize-space()]" mode="row"/></table>
  </xsl:template>

  <xsl:template match="o:header">
    <h2>
      <a href="?verb=ListMetadataFormats&amp;identifier={str:encode-uri(o:identifier, true())}"><xsl:value-of select="o:identifier"/></a>
    </h2>
    <p>
      <xsl:if test="@status"><b>deleted </b></xsl:if>
      <xsl:value-of select="o:datestamp"/><xsl:text> </xsl:text><xsl:apply-templates select="o:setSpec"/>
    </p>
  </xsl:template>

  <xsl:template match="o:resumptionToken">
    <xsl:if test="string(.)">
      <p><a href="?verb={$request/@verb}&amp;resumptionToken={.}">Next page</a></p>
    </xsl:if>
  </xsl:template>

  <xsl:template match="*" mode="row">
    <tr><th><xsl:value-of select="local-name()"/></th><td><xsl:value-of select="."/></td></tr>
  </xsl:template>
</xsl:stylesheet>
