<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up theses for the demo. No author, institution or work here is real. -->
<repository name="示例南方大学（虚构数据）" prefix="thesis" namespace="urn:oaihub:thesis:1.0"
    xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:dc="http://purl.org/dc/elements/1.1/"
    xmlns:dcterms="http://purl.org/dc/terms/" xmlns:t="urn:oaihub:thesis:1.0">
  <record>
    <header><identifier>oai:south.example:1</identifier><datestamp>2024-07-01</datestamp></header>
    <metadata>
      <t:record>
        <dc:title>随机图上的渗流阈值</dc:title>
        <dcterms:alternative xml:lang="en">Percolation thresholds on random graphs</dcterms:alternative>
        <dc:creator>示例学生甲</dc:creator>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。</dcterms:abstract>
        <dc:type>学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2022-06-20</t:granted>
        <t:discipline>理学—数学—概率论与数理统计</t:discipline>
        <t:degreeTitle>理学博士</t:degreeTitle>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:south.example:2</identifier><datestamp>2024-07-02</datestamp></header>
    <metadata>
      <t:record>
        <dc:title>钙钛矿薄膜的界面钝化</dc:title>
        <dcterms:alternative xml:lang="en">Interface passivation of perovskite films</dcterms:alternative>
        <dc:creator>示例学生乙</dc:creator>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。</dcterms:abstract>
        <dc:type>学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2023-06-25</t:granted>
        <t:discipline>材料物理与化学</t:discipline>
        <t:degreeTitle>工学博士</t:degreeTitle>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:south.example:3</identifier><datestamp>2024-07-03</datestamp></header>
    <metadata>
      <t:record>
        <dc:title>高校图书馆机构知识库的元数据质量</dc:title>
        <dcterms:alternative xml:lang="en">Metadata quality in institutional repositories</dcterms:alternative>
        <dc:creator>示例学生丙</dc:creator>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。</dcterms:abstract>
        <dc:type>学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2021-06-18</t:granted>
        <t:discipline>图书馆学</t:discipline>
        <t:degreeTitle>管理学硕士</t:degreeTitle>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:south.example:4</identifier><datestamp>2024-07-04</datestamp></header>
    <metadata>
      <t:record>
        <dc:title>晚清小说中的城市书写</dc:title>
        <dcterms:alternative xml:lang="en">The city in late Qing fiction</dcterms:alternative>
        <dc:creator>示例学生丁</dc:creator>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。</dcterms:abstract>
        <dc:type>学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2020-06-30</t:granted>
        <t:discipline>中国古代文学</t:discipline>
        <t:degreeTitle>文学硕士</t:degreeTitle>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:south.example:5</identifier><datestamp>2024-07-05</datestamp></header>
    <metadata>
      <t:record>
        <dc:title>手性催化剂在不对称氢化中的应用</dc:title>
        <dcterms:alternative xml:lang="en">Chiral catalysts in asymmetric hydrogenation</dcterms:alternative>
        <dc:creator>示例学生戊</dc:creator>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。</dcterms:abstract>
        <dc:type>学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2024-06-21</t:granted>
        <t:discipline>有机化学</t:discipline>
        <t:degreeTitle>理学硕士</t:degreeTitle>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:south.example:6</identifier><datestamp>2024-07-06</datestamp></header>
    <metadata>
      <!-- This thesis states no discipline, so one is inferred from its words. -->
      <t:record>
        <dc:title>晚期肺癌患者化疗的临床疗效与预后分析</dc:title>
        <dcterms:alternative xml:lang="en">Outcome of chemotherapy in patients with advanced lung cancer</dcterms:alternative>
        <dc:creator>示例学生己</dc:creator>
        <dc:subject>肺癌</dc:subject>
        <dc:subject>化疗</dc:subject>
        <dc:subject>预后</dc:subject>
        <dcterms:abstract>这是一篇虚构的学位论文，仅用于演示。文中回顾性分析了假想的晚期肺癌患者的临床资料，比较两种化疗方案的疗效、并发症与生存率，并讨论淋巴结转移对预后的影响。</dcterms:abstract>
        <dc:type>硕士学位论文</dc:type>
        <dc:language>chi</dc:language>
        <t:granted>2023-06-20</t:granted>
        <t:grantor>示例南方大学</t:grantor>
      </t:record>
    </metadata>
  </record>
</repository>
