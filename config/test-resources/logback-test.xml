<?xml version="1.0" encoding="UTF-8"?>
<!-- Logging for every module's tests. For more, run with -Dtest.log.level=DEBUG. -->
<configuration>
  <appender name="console" class="ch.qos.logback.core.ConsoleAppender">
    <encoder>
      <pattern>%d{HH:mm:ss.SSS} %-5level [%thread] %logger{36} - %msg%n</pattern>
    </encoder>
  </appender>

  <!-- Tests break connections on purpose, and these two log each one. -->
  <logger name="io.r2dbc.postgresql.client.ReactorNettyClient" level="${test.log.level:-OFF}"/>
  <logger name="reactor.netty.channel" level="${test.log.level:-ERROR}"/>

  <!-- Tests overflow the stack on purpose, and Reactor logs the whole trace at every operator. -->
  <logger name="reactor.core.Exceptions" level="${test.log.level:-ERROR}"/>

  <root level="${test.log.level:-WARN}">
    <appender-ref ref="console"/>
  </root>
</configuration>
