<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.enlist</groupId>
    <artifactId>enlist-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
    <relativePath>../parent</relativePath>
  </parent>

  <artifactId>outbox</artifactId>
  <name>Enlist outbox</name>
  <description>Durable messages, and transactions that are safe to repeat</description>

  <properties>
    <module.name>dev.enlist.outbox</module.name>
    <test.helpers.reused>true</test.helpers.reused>
    <!-- The release that the API is compared with has no such module. Remove this once it has. -->
    <japicmp.skip>true</japicmp.skip>
    <test.jvms>2</test.jvms>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>r2dbc-batch</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>retry-policies</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.core</groupId>
      <artifactId>jackson-databind</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>testkit</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>ch.qos.logback</groupId>
      <artifactId>logback-classic</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
