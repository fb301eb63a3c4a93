<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <!-- This file chooses the modules to build. How they are built is in the parent. -->
  <parent>
    <groupId>dev.enlist</groupId>
    <artifactId>enlist-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
    <relativePath>parent</relativePath>
  </parent>

  <artifactId>enlist-build</artifactId>
  <packaging>pom</packaging>
  <name>Enlist</name>

  <modules>
    <module>parent</module>
    <module>testkit</module>
    <module>reactive-tx</module>
    <module>r2dbc-batch</module>
    <module>retry-policies</module>
    <module>outbox</module>
  </modules>

  <properties>
    <maven.install.skip>true</maven.install.skip>
    <lint.skip>false</lint.skip>
    <!-- Goals and not a phase, because the static checks are bound to phases. -->
    <compile.and.run>resources:resources compiler:compile exec:exec</compile.and.run>
  </properties>

  <profiles>
    <profile>
      <!-- Any other profile of this file turns this one off, so one that is not about modules goes in the parent. -->
      <id>all-modules</id>
      <activation>
        <activeByDefault>true</activeByDefault>
      </activation>
      <modules>
        <module>bom</module>
        <module>conformance</module>
        <module>spring-boot-starter</module>
        <module>jmh</module>
        <module>examples</module>
      </modules>
    </profile>
    <profile>
      <!-- Concurrent bank transfers. -->
      <id>demo</id>
      <modules>
        <module>examples</module>
      </modules>
      <build>
        <defaultGoal>${compile.and.run}</defaultGoal>
      </build>
    </profile>
    <profile>
      <!-- The WebFlux order service. -->
      <id>orders</id>
      <modules>
        <module>spring-boot-starter</module>
        <module>examples</module>
      </modules>
      <build>
        <defaultGoal>${compile.and.run}</defaultGoal>
      </build>
    </profile>
    <profile>
      <!-- One transfer over two servers. -->
      <id>two-databases</id>
      <modules>
        <module>examples</module>
      </modules>
      <build>
        <defaultGoal>${compile.and.run}</defaultGoal>
      </build>
    </profile>
    <profile>
      <!-- A staged ETL run. -->
      <id>etl</id>
      <modules>
        <module>examples</module>
      </modules>
      <build>
        <defaultGoal>${compile.and.run}</defaultGoal>
      </build>
    </profile>
    <profile>
      <!-- The benchmarks. -Dbench=quick shortens them. -->
      <id>bench</id>
      <modules>
        <module>spring-boot-starter</module>
        <module>jmh</module>
      </modules>
      <build>
        <defaultGoal>${compile.and.run}</defaultGoal>
      </build>
    </profile>
  </profiles>
</project>
