<?xml version="1.0"?>
<!DOCTYPE import-control PUBLIC "-//Checkstyle//DTD ImportControl Configuration 1.4//EN"
  "https://checkstyle.org/dtds/import_control_1_4.dtd">
<!-- Each package names itself and those that it may use, which must stand above it here. So there is no cycle. -->
<import-control pkg="dev.enlist" strategyOnMismatch="allowed">
  <!-- The other modules share these with the core. -->
  <allow pkg="dev\.enlist\.tx\.internal\.(support|row|text|failure|source|stream|entry)" regex="true"/>
  <disallow pkg="dev.enlist.tx.internal"/>
  <disallow pkg="dev.enlist.sql.internal"/>

  <subpackage name="outbox">
    <!-- The outbox shows that the public API is enough. -->
    <disallow pkg="dev\.enlist\.(tx|sql|retry)\.(internal|spi)" regex="true"/>
  </subpackage>
  <subpackage name="tx">
    <!-- The public classes stand on top of all. -->
    <allow pkg="dev.enlist.tx" local-only="true"/>
    <!-- The contracts in spi itself lie beneath all. -->
    <allow pkg="dev.enlist.tx.spi" exact-match="true"/>
    <disallow pkg="dev.enlist.tx.spi"/>
    <disallow pkg="dev.enlist.tx.internal"/>
    <subpackage name="internal.support">
      <allow pkg=".*\.tx\.\w+\.(support)" regex="true"/>
    </subpackage>
    <subpackage name="internal.row">
      <allow pkg=".*\.tx\.\w+\.(row)" regex="true"/>
    </subpackage>
    <subpackage name="internal.text">
      <allow pkg=".*\.tx\.\w+\.(text)" regex="true"/>
    </subpackage>
    <subpackage name="spi.wire">
      <allow pkg=".*\.tx\.\w+\.(text|wire)" regex="true"/>
    </subpackage>
    <subpackage name="internal.dialect">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect)" regex="true"/>
    </subpackage>
    <subpackage name="internal.failure">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|failure)" regex="true"/>
    </subpackage>
    <subpackage name="internal.source">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|source)" regex="true"/>
    </subpackage>
    <subpackage name="internal.connection">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|failure|source|connection)" regex="true"/>
    </subpackage>
    <subpackage name="internal.state">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|failure|source|connection|state)" regex="true"/>
    </subpackage>
    <subpackage name="internal.context">
      <allow pkg=".*\.tx\.\w+\.(support|wire|dialect|source|connection|state|context)" regex="true"/>
    </subpackage>
    <subpackage name="internal.retry">
      <allow pkg=".*\.tx\.\w+\.(support|wire|failure|connection|state|context|retry)" regex="true"/>
    </subpackage>
    <subpackage name="internal.twophase">
      <allow pkg=".*\.tx\.\w+\.(support|wire|dialect|failure|source|connection|state|context|twophase)" regex="true"/>
    </subpackage>
    <subpackage name="internal.watch">
      <allow pkg=".*\.tx\.\w+\.(support|wire|source|connection|state|watch)" regex="true"/>
    </subpackage>
    <subpackage name="internal.report">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|failure|source|connection|state|context|report)" regex="true"/>
    </subpackage>
    <subpackage name="internal.stream">
      <allow pkg=".*\.tx\.\w+\.(support|context|stream)" regex="true"/>
    </subpackage>
    <subpackage name="internal.scope">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|failure|source|connection|state|context|retry|report|stream|scope)" regex="true"/>
    </subpackage>
    <subpackage name="internal.sharing">
      <allow pkg=".*\.tx\.\w+\.(support|text|wire|dialect|failure|source|connection|state|context|watch|scope|sharing)" regex="true"/>
    </subpackage>
    <subpackage name="internal.entry">
      <allow pkg=".*\.tx\.\w+\.(support|sharing|text|wire|dialect|failure|source|connection|state|context|retry|twophase|watch|report|scope)" regex="true"/>
    </subpackage>
    <subpackage name="spi.client">
      <allow pkg=".*\.tx\.\w+\.(wire|source|client)" regex="true"/>
    </subpackage>
    <subpackage name="internal.foreign">
      <allow pkg=".*\.tx\.\w+\.(support|row|text|wire|source|connection|state|context|watch|stream|foreign|entry|client)" regex="true"/>
    </subpackage>
    <subpackage name="internal.replica">
      <allow pkg=".*\.tx\.\w+\.(support|wire|dialect|source|connection|replica|entry)" regex="true"/>
    </subpackage>
  </subpackage>

  <subpackage name="sql">
    <allow pkg="dev.enlist.sql" local-only="true"/>
    <subpackage name="internal.types">
      <allow pkg=".*\.sql\.\w+\.(types)" regex="true"/>
    </subpackage>
    <subpackage name="internal.text">
      <allow pkg=".*\.sql\.\w+\.(types|text)" regex="true"/>
    </subpackage>
    <subpackage name="internal.shape">
      <allow pkg=".*\.sql\.\w+\.(types|text|shape)" regex="true"/>
    </subpackage>
    <subpackage name="internal.convert">
      <allow pkg=".*\.sql\.\w+\.(types|convert)" regex="true"/>
    </subpackage>
    <subpackage name="internal.mapping">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping)" regex="true"/>
    </subpackage>
    <subpackage name="internal.note">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|note)" regex="true"/>
    </subpackage>
    <subpackage name="internal.codec">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|mapping|codec)" regex="true"/>
    </subpackage>
    <subpackage name="internal.driver">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|codec|driver)" regex="true"/>
    </subpackage>
    <subpackage name="internal.infer">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|codec|driver|infer)" regex="true"/>
    </subpackage>
    <subpackage name="internal.exec">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|note|driver|infer|exec)" regex="true"/>
    </subpackage>
    <subpackage name="internal.bulk">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|note|codec|driver|infer|exec|bulk)" regex="true"/>
    </subpackage>
    <subpackage name="internal.copy">
      <allow pkg=".*\.sql\.\w+\.(text|driver|exec|bulk|copy)" regex="true"/>
    </subpackage>
    <subpackage name="internal.parallel">
      <allow pkg=".*\.sql\.\w+\.(exec|parallel)" regex="true"/>
    </subpackage>
    <subpackage name="internal.pipeline">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|codec|driver|infer|exec|pipeline)" regex="true"/>
    </subpackage>
    <subpackage name="internal.client">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|driver|exec|pipeline|client)" regex="true"/>
    </subpackage>
    <subpackage name="internal.reader">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|exec|reader)" regex="true"/>
    </subpackage>
    <subpackage name="internal.listen">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|driver|exec|listen)" regex="true"/>
    </subpackage>
    <subpackage name="internal.script">
      <allow pkg=".*\.sql\.\w+\.(types|shape|convert|text|mapping|driver|exec|reader|script)" regex="true"/>
    </subpackage>
  </subpackage>
</import-control>
