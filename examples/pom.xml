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

  <artifactId>examples</artifactId>
  <name>Enlist examples</name>
  <description>Runnable examples</description>

  <properties>
    <module.name>dev.enlist.examples</module.name>
    <maven.install.skip>true</maven.install.skip>
    <exec.skip>false</exec.skip>
    <example.sources>**/*.java</example.sources>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>r2dbc-batch</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>retry-policies</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.enlist</groupId>
      <artifactId>testkit</artifactId>
    </dependency>
    <dependency>
      <groupId>ch.qos.logback</groupId>
      <artifactId>logback-classic</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <includes>
            <include>${example.sources}</include>
          </includes>
        </configuration>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <configuration>
          <arguments>
            <argument>-classpath</argument>
            <classpath/>
            <argument>${example.main}</argument>
          </arguments>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <!-- The order service alone needs Spring. Each of the other examples turns this profile off. -->
      <id>with-spring</id>
      <activation>
        <activeByDefault>true</activeByDefault>
      </activation>
      <properties>
        <example.main>dev.enlist.examples.orders.OrderService</example.main>
      </properties>
      <dependencies>
        <dependency>
          <groupId>dev.enlist</groupId>
          <artifactId>spring-boot-starter</artifactId>
        </dependency>
        <dependency>
          <groupId>dev.enlist</groupId>
          <artifactId>outbox</artifactId>
        </dependency>
        <dependency>
          <groupId>org.springframework.boot</groupId>
          <artifactId>spring-boot-starter-webflux</artifactId>
        </dependency>
        <dependency>
          <!-- Spring reads these annotations at run time, and the parent leaves them off that classpath. -->
          <groupId>org.jspecify</groupId>
          <artifactId>jspecify</artifactId>
          <scope>compile</scope>
        </dependency>
        <dependency>
          <groupId>org.springframework.boot</groupId>
          <artifactId>spring-boot-starter-webflux-test</artifactId>
          <!-- Spring Boot 3.5's BOM lacks this one and the next, and Maven reads this file even to build only the core. -->
          <version>${spring-boot.version}</version>
          <scope>test</scope>
        </dependency>
        <dependency>
          <!-- Flyway starts only in a test that sets spring.flyway.url. -->
          <groupId>org.springframework.boot</groupId>
          <artifactId>spring-boot-starter-flyway</artifactId>
          <version>${spring-boot.version}</version>
          <scope>test</scope>
        </dependency>
        <dependency>
          <groupId>org.flywaydb</groupId>
          <artifactId>flyway-database-postgresql</artifactId>
          <scope>test</scope>
        </dependency>
      </dependencies>
    </profile>
    <profile>
      <id>demo</id>
      <properties>
        <example.main>dev.enlist.examples.transfers.TransferDemo</example.main>
        <example.sources>**/transfers/*.java</example.sources>
      </properties>
    </profile>
    <profile>
      <id>two-databases</id>
      <properties>
        <example.main>dev.enlist.examples.twodatabases.TwoDatabaseTransfer</example.main>
        <example.sources>**/twodatabases/*.java</example.sources>
      </properties>
    </profile>
    <profile>
      <id>etl</id>
      <properties>
        <example.main>dev.enlist.examples.etl.StagedEtl</example.main>
        <example.sources>**/etl/*.java</example.sources>
      </properties>
    </profile>
  </profiles>
</project>
