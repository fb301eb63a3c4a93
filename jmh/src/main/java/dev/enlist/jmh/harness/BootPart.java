package dev.enlist.jmh.harness;

import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import org.springframework.boot.Banner;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.boot.context.annotation.ImportCandidates;
import org.springframework.boot.logging.LoggingSystem;

/**
 * What a Spring Boot application may have on its class path. All contenders share one class path, so each application
 * excludes the auto-configurations of the parts that it does not name.
 */
@SuppressWarnings("ImmutableEnumChecker") // The lists are immutable.
public enum BootPart {
    R2DBC(List.of("org.springframework.boot.r2dbc.", "org.springframework.boot.data.r2dbc.")),
    JDBC(List.of("org.springframework.boot.jdbc.")),
    STARTER(List.of("dev.enlist.spring.EnlistAutoConfiguration", "dev.enlist.spring.web.")),
    /** Its tables are the workload's to create, as they would be a migration's. */
    OUTBOX(List.of("dev.enlist.spring.EnlistOutboxAutoConfiguration"), "enlist.outbox.create-tables=false"),
    METRICS(List.of("org.springframework.boot.micrometer.")),
    WEBFLUX(List.of("org.springframework.boot.webflux.", "org.springframework.boot.reactor.netty.")),
    /** Tomcat is told to accept all callers at once and to keep their connections, as Netty does by default. */
    MVC(
            List.of(
                    "org.springframework.boot.webmvc.",
                    "org.springframework.boot.servlet.",
                    "org.springframework.boot.tomcat.",
                    "org.springframework.boot.http.converter."),
            "spring.threads.virtual.enabled=true",
            "server.tomcat.accept-count=1024",
            "server.tomcat.max-keep-alive-requests=-1",
            "server.tomcat.keep-alive-timeout=-1");

    /** Held here, because a logger that is collected forgets its level. */
    private static final Logger TOMCAT = Logger.getLogger("org.apache");

    private final List<String> prefixes;
    private final List<String> properties;

    BootPart(List<String> prefixes, String... properties) {
        this.prefixes = prefixes;
        this.properties = List.of(properties);
    }

    static SpringApplicationBuilder builder(Class<?> application, Set<BootPart> parts) {
        System.setProperty(LoggingSystem.SYSTEM_PROPERTY, LoggingSystem.NONE);
        TOMCAT.setLevel(Level.WARNING);
        List<String> absent = Arrays.stream(values())
                .filter(part -> !parts.contains(part))
                .flatMap(part -> part.prefixes.stream())
                .toList();
        String excluded =
                ImportCandidates.load(AutoConfiguration.class, application.getClassLoader()).getCandidates().stream()
                        .filter(name -> absent.stream().anyMatch(name::startsWith))
                        .collect(Collectors.joining(","));
        return new SpringApplicationBuilder(application)
                .web(
                        parts.contains(MVC)
                                ? WebApplicationType.SERVLET
                                : parts.contains(WEBFLUX) ? WebApplicationType.REACTIVE : WebApplicationType.NONE)
                .bannerMode(Banner.Mode.OFF)
                .registerShutdownHook(false)
                .properties(
                        "spring.autoconfigure.exclude=" + excluded,
                        "server.address=127.0.0.1",
                        "server.port=0",
                        "server.shutdown=immediate")
                .properties(
                        parts.stream().flatMap(part -> part.properties.stream()).toArray(String[]::new));
    }
}
