<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up theses for the demo. No author, institution or work here is real. -->
<repository name="Example Western University (made-up data)" prefix="oai_etdms" namespace="http://www.ndltd.org/standards/metadata/etdms/1.0/"
    xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:e="http://www.ndltd.org/standards/metadata/etdms/1.0/">
  <record>
    <header><identifier>oai:west.example:1</identifier><datestamp>2024-07-01</datestamp></header>
    <metadata>
      <e:thesis>
        <e:title>Knot invariants from quantum groups</e:title>
        <e:creator>Sample Author 1</e:creator>
        <e:description>A made-up thesis, for demonstration only.</e:description>
        <e:date>May 2019</e:date>
        <e:type>Thesis</e:type>
        <e:identifier>https://west.example/etd/1</e:identifier>
        <e:identifier>https://west.example/etd/1/thesis.pdf</e:identifier>
        <e:language>en_US</e:language>
        <e:rights>info:eu-repo/semantics/openAccess</e:rights>
        <e:rights>CC BY 4.0</e:rights>
        <e:degree>
          <e:name>Doctor of Philosophy</e:name>
          <e:discipline>Mathematics</e:discipline>
          <e:grantor>Example Western University</e:grantor>
        </e:degree>
      </e:thesis>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:west.example:2</identifier><datestamp>2024-07-02</datestamp></header>
    <metadata>
      <e:thesis>
        <e:title>Sediment transport in braided rivers</e:title>
        <e:creator>Sample Author 2</e:creator>
        <e:description>A made-up thesis, for demonstration only.</e:description>
        <e:date>2021-08</e:date>
        <e:type>Thesis</e:type>
        <e:identifier>https://west.example/etd/2</e:identifier>
        <e:identifier>https://west.example/etd/2/thesis.pdf</e:identifier>
        <e:language>en_US</e:language>
        <e:rights>info:eu-repo/semantics/openAccess</e:rights>
        <e:rights>CC BY 4.0</e:rights>
        <e:degree>
          <e:name>Master of Science</e:name>
          <e:discipline>Geology</e:discipline>
          <e:grantor>Example Western University</e:grantor>
        </e:degree>
      </e:thesis>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:west.example:3</identifier><datestamp>2024-07-03</datestamp></header>
    <metadata>
      <e:thesis>
        <e:title>Scheduling under uncertain deadlines</e:title>
        <e:creator>Sample Author 3</e:creator>
        <e:description>A made-up thesis, for demonstration only.</e:description>
        <e:date>2022</e:date>
        <e:type>Thesis</e:type>
        <e:identifier>https://west.example/etd/3</e:identifier>
        <e:identifier>https://west.example/etd/3/thesis.pdf</e:identifier>
        <e:language>en_US</e:language>
        <e:rights>info:eu-repo/semantics/openAccess</e:rights>
        <e:rights>CC BY 4.0</e:rights>
        <e:degree>
          <e:name>Master of Science</e:name>
          <e:discipline>Computer Science and Technology</e:discipline>
          <e:grantor>Example Western University</e:grantor>
        </e:degree>
      </e:thesis>
    </metadata>
  </record>
  <record>
    <header><identifier>oai:west.example:4</identifier><datestamp>2024-07-04</datestamp></header>
    <metadata>
      <e:thesis>
        <e:title>Sleep and memory in adolescence</e:title>
        <e:creator>Sample Author 4</e:creator>
        <e:description>A made-up thesis, for demonstration only.</e:description>
        <e:date>December 2023</e:date>
        <e:type>Thesis</e:type>
        <e:identifier>https://west.example/etd/4</e:identifier>
        <e:identifier>https://west.example/etd/4/thesis.pdf</e:identifier>
        <e:language>en_US</e:language>
        <e:rights>info:eu-repo/semantics/openAccess</e:rights>
        <e:rights>CC BY 4.0</e:rights>
        <e:degree>
          <e:name>Doctor of Philosophy</e:name>
          <e:discipline>Psychology</e:discipline>
          <e:grantor>Example Western University</e:grantor>
        </e:degree>
      </e:thesis>
    </metadata>
  </record>
</repository>
