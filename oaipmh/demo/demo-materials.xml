<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up datasets for the demo. No person, institution or measurement here is real. -->
<repository name="示例材料数据中心 (made-up data)" prefix="materials" namespace="urn:oaihub:materials:1.0"
    xmlns="http://www.openarchives.org/OAI/2.0/">
  <record>
    <header><identifier>oai:materials.example:1</identifier><datestamp>2024-08-01</datestamp></header>
    <metadata>
      <Metadata xmlns="urn:oaihub:materials:1.0">
        <mdid>example-al-fatigue</mdid>
        <mdLang>zh-CN</mdLang>
        <mdChar>004</mdChar>
        <mdContact>
          <rpOrgName>示例材料数据中心</rpOrgName>
          <rpCntInfo>
            <cntPhone><voiceNum>010-00000000</voiceNum></cntPhone>
            <cntAddress><delPoint>示例路 1 号</delPoint><eMailAdd>data@materials.example</eMailAdd></cntAddress>
          </rpCntInfo>
          <role>007</role>
        </mdContact>
        <mdDateSt>2024-08-01</mdDateSt>
        <dataIdInfo>
          <idCitation>
            <resTitle>7075 铝合金高周疲劳试验数据</resTitle>
            <resAltTitle xml:lang="en">High-cycle fatigue tests of aluminium alloy 7075</resAltTitle>
            <resRefDate><refDate>2023-11-20</refDate><refDateType>001</refDateType></resRefDate>
            <resRefDate><refDate>2024-03-01</refDate><refDateType>002</refDateType></resRefDate>
            <citRespParty><rpOrgName>示例材料实验室</rpOrgName><role>006</role></citRespParty>
            <presForm>011</presForm>
          </idCitation>
          <idAbs>虚构的数据集，仅供演示。</idAbs>
          <idStatus>001</idStatus>
          <descKeys><keyword>铝合金</keyword><keyword>疲劳</keyword></descKeys>
          <resConst><useConsts>005</useConsts></resConst>
          <dataLang>zh-CN</dataLang>
          <dataChar>004</dataChar>
          <tpCat><catename>有色金属及其合金</catename><catecode>430.4020</catecode><catestd>002</catestd></tpCat>
        </dataIdInfo>
        <contInfo>
          <healthCont>
            <resDomain>材料力学性能</resDomain>
            <dsFrom>实验</dsFrom>
            <stressRatio>0.1</stressRatio>
          </healthCont>
        </contInfo>
        <distInfo>
          <distFormat><formatName>text/csv</formatName><formatVer>1</formatVer></distFormat>
          <distTranOps>
            <onLineSrc><linkage>https://materials.example/data/1</linkage><orFunct>001</orFunct></onLineSrc>
          </distTranOps>
        </distInfo>
        <dqInfo><dataLineage><statement>每个应力水平取三个试样。</statement></dataLineage></dqInfo>
        <mdExtInfo>
          <extEleInfo>
            <extEleName>应力比</extEleName>
            <extShortName>stressRatio</extShortName>
            <extEleDef>最小应力与最大应力之比</extEleDef>
            <exEleOb>可选</exEleOb>
            <eleDataType>实型</eleDataType>
            <extEleMxOc>1</extEleMxOc>
            <extEleDomVal>实数</extEleDomVal>
            <extEleParEnt>healthCont</extEleParEnt>
            <exteleRule>用于疲劳试验数据</exteleRule>
            <extEleSrc><rpOrgName>示例材料实验室</rpOrgName><role>006</role></extEleSrc>
          </extEleInfo>
        </mdExtInfo>
        <mdConst><class>001</class></mdConst>
      </Metadata>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:materials.example:2</identifier><datestamp>2024-08-02</datestamp></header>
    <metadata>
      <!-- In the spellings of the standard's appendix, and with names for codes. -->
      <Metadata xmlns="urn:oaihub:materials:1.0">
        <mdID>example-zirconia-sintering</mdID>
        <mdLang>0x0804</mdLang>
        <mdChar>utf8</mdChar>
        <mdContact><rpOrgName>示例材料数据中心</rpOrgName><role>联系人</role></mdContact>
        <mdDateSt>2024-08-02</mdDateSt>
        <dataldInfo>
          <idCitation>
            <resTitle>氧化锆陶瓷烧结曲线</resTitle>
            <resRefDate><refDate>2022-05-10</refDate><refDateType>出版</refDateType></resRefDate>
            <citRespParty><rpOrgName>示例陶瓷研究室</rpOrgName><role>生产者</role></citRespParty>
          </idCitation>
          <idAbs>虚构的数据集，仅供演示。</idAbs>
          <datalang>zh-CHS</datalang>
          <dataChar>utf8</dataChar>
          <TpCat><cateName>无机陶瓷材料</cateName><cateCode>430.4540</cateCode><cateStd>002</cateStd></TpCat>
        </dataldInfo>
      </Metadata>
    </metadata>
  </record>
</repository>
