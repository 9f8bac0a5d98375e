<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up records for the demo. No author, institution or work here is real. -->
<repository name="示例科技情报研究所 (made-up data)" prefix="ccfc" namespace="info:lc/xmlns/marcxchange-v2"
    xmlns="http://www.openarchives.org/OAI/2.0/">
  <record>
    <header><identifier>oai:ccfc.example:1</identifier><datestamp>2024-08-01</datestamp></header>
    <metadata>
      <record xmlns="info:lc/xmlns/marcxchange-v2" format="CCFC" type="Bibliographic">
        <leader>00000nam a2200000   4500</leader>
        <controlfield tag="001">demo-1</controlfield>
        <datafield tag="040" ind1="0" ind2="0"><subfield code="A">chi</subfield></datafield>
        <datafield tag="060" ind1="0" ind2="0"><subfield code="A">学位论文</subfield></datafield>
        <datafield tag="120" ind1="0" ind2="0">
          <subfield code="A">https://ccfc.example/etd/1</subfield>
          <subfield code="B">URI</subfield>
        </datafield>
        <datafield tag="200" ind1="0" ind2="0">
          <subfield code="A">黄土边坡降雨入渗的数值模拟</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
        <datafield tag="210" ind1="0" ind2="0">
          <subfield code="A">Numerical simulation of rainfall infiltration in loess slopes</subfield>
          <subfield code="L">eng</subfield>
        </datafield>
        <datafield tag="300" ind1="0" ind2="0"><subfield code="A">示例作者一</subfield></datafield>
        <datafield tag="400" ind1="0" ind2="0">
          <subfield code="A">示例市</subfield>
          <subfield code="B">示例科技大学</subfield>
        </datafield>
        <datafield tag="440" ind1="0" ind2="0"><subfield code="A">20180600</subfield></datafield>
        <datafield tag="460" ind1="0" ind2="0"><subfield code="A">96页</subfield></datafield>
        <datafield tag="500" ind1="0" ind2="0"><subfield code="A">学位名称：工学硕士</subfield></datafield>
        <datafield tag="500" ind1="0" ind2="0"><subfield code="A">学科专业：岩土工程</subfield></datafield>
        <datafield tag="500" ind1="0" ind2="0"><subfield code="A">导师：示例导师一</subfield></datafield>
        <datafield tag="600" ind1="0" ind2="0">
          <subfield code="A">虚构的学位论文，仅供演示。</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
        <datafield tag="610" ind1="0" ind2="0">
          <subfield code="A">TU43</subfield>
          <subfield code="B">中图法</subfield>
        </datafield>
        <datafield tag="620" ind1="0" ind2="0">
          <subfield code="A">黄土</subfield>
          <subfield code="A">边坡稳定性</subfield>
          <subfield code="B">汉语主题词表</subfield>
        </datafield>
      </record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:ccfc.example:2</identifier><datestamp>2024-08-02</datestamp></header>
    <metadata>
      <record xmlns="info:lc/xmlns/marcxchange-v2" format="CCFC" type="Bibliographic">
        <leader>00000nam a2200000   4500</leader>
        <controlfield tag="001">demo-2</controlfield>
        <datafield tag="040" ind1="0" ind2="0"><subfield code="A">chi</subfield></datafield>
        <datafield tag="060" ind1="0" ind2="0"><subfield code="A">博士学位论文</subfield></datafield>
        <datafield tag="120" ind1="0" ind2="0">
          <subfield code="A">https://ccfc.example/etd/2</subfield>
          <subfield code="B">URI</subfield>
        </datafield>
        <datafield tag="200" ind1="0" ind2="0">
          <subfield code="A">科技文献检索中的查询扩展</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
        <datafield tag="300" ind1="0" ind2="0"><subfield code="A">示例作者二</subfield></datafield>
        <datafield tag="300" ind1="0" ind2="0">
          <subfield code="A">示例导师二</subfield>
          <subfield code="F">导师</subfield>
        </datafield>
        <datafield tag="400" ind1="0" ind2="0"><subfield code="B">示例科技大学</subfield></datafield>
        <datafield tag="440" ind1="0" ind2="0"><subfield code="A">20211215</subfield></datafield>
        <datafield tag="500" ind1="0" ind2="0"><subfield code="A">学科专业：情报学</subfield></datafield>
        <datafield tag="600" ind1="0" ind2="0">
          <subfield code="A">虚构的学位论文，仅供演示。</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
        <datafield tag="610" ind1="0" ind2="0">
          <subfield code="A">G354</subfield>
          <subfield code="B">中图法</subfield>
        </datafield>
        <datafield tag="620" ind1="0" ind2="0"><subfield code="A">信息检索</subfield></datafield>
      </record>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:ccfc.example:3</identifier><datestamp>2024-08-03</datestamp></header>
    <metadata>
      <record xmlns="info:lc/xmlns/marcxchange-v2" format="CCFC" type="Bibliographic">
        <leader>00000nam a2200000   4500</leader>
        <controlfield tag="001">demo-3</controlfield>
        <datafield tag="040" ind1="0" ind2="0"><subfield code="A">chi</subfield></datafield>
        <datafield tag="060" ind1="0" ind2="0"><subfield code="A">科技报告</subfield></datafield>
        <datafield tag="120" ind1="0" ind2="0">
          <subfield code="A">https://ccfc.example/report/3</subfield>
          <subfield code="B">URI</subfield>
        </datafield>
        <datafield tag="200" ind1="0" ind2="0">
          <subfield code="A">示例流域水质监测年报</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
        <datafield tag="310" ind1="0" ind2="0"><subfield code="A">示例环境研究所</subfield></datafield>
        <datafield tag="440" ind1="0" ind2="0"><subfield code="A">20200000</subfield></datafield>
        <datafield tag="480" ind1="0" ind2="0">
          <subfield code="A">示例科技报告丛书</subfield>
          <subfield code="C">第3辑</subfield>
        </datafield>
        <datafield tag="600" ind1="0" ind2="0">
          <subfield code="A">虚构的报告，仅供演示。</subfield>
          <subfield code="L">chi</subfield>
        </datafield>
      </record>
    </metadata>
  </record>
</repository>
