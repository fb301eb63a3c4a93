<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <!-- No parent: importing this must not bring the build's own choice of other libraries' versions. -->
  <groupId>dev.enlist</groupId>
  <artifactId>bom</artifactId>
  <version>0.1.0-SNAPSHOT</version>
  <packaging>pom</packaging>

  <name>Enlist bill of materials</name>
  <description>Keeps all of Enlist's modules at one version</description>

  <licenses>
    <license>
      <name>Apache-2.0</name>
      <url>https://www.apache.org/licenses/LICENSE-2.0</url>
    </license>
  </licenses>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>reactive-tx</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>r2dbc-batch</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>retry-policies</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>outbox</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>spring-boot-starter</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.enlist</groupId>
        <artifactId>testkit</artifactId>
        <version>${project.version}</version>
      </dependency>
    </dependencies>
  </dependencyManagement>
</project>
