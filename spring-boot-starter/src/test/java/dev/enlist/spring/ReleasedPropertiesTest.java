package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.springframework.boot.json.JsonParserFactory;

/** Users have these names in their configuration. Add a line for a new property, and never change one. */
class ReleasedPropertiesTest {

    /** Each name, and its default if the property itself has one. */
    private static final String RELEASED = """
            enlist.clients.portable
            enlist.database.beneath-wrappers=false
            enlist.database.portable=false
            enlist.database.require-transaction=false
            enlist.log.slow
            enlist.notes=true
            enlist.observations.include-sql=true
            enlist.once.retention=24h
            enlist.once.table=enlist_once
            enlist.outbox.concurrency=8
            enlist.outbox.create-tables=true
            enlist.outbox.first-backoff=1s
            enlist.outbox.lease=30s
            enlist.outbox.max-attempts=20
            enlist.outbox.max-backoff=10m
            enlist.outbox.shutdown-grace
            enlist.outbox.table=enlist_outbox
            enlist.outbox.worker.enabled=true
            enlist.recovery.create-tables=true
            enlist.recovery.enabled=true
            enlist.recovery.interval=30s
            enlist.retry.failures=conflict
            enlist.retry.first-backoff
            enlist.retry.max-attempts
            enlist.retry.max-backoff
            enlist.spring-transactions.enabled=true
            enlist.transaction.isolation=default
            enlist.transaction.lock-timeout
            enlist.transaction.max-held-items=100000
            enlist.transaction.settings
            enlist.transaction.timeout
            enlist.transaction.verify-commit=false
            enlist.web.idempotency.ignored-settings
            enlist.web.idempotency.key-required=true
            enlist.web.idempotency.max-wait=1s
            enlist.web.idempotent-paths
            enlist.web.max-request-size=16MB
            enlist.web.max-response-size=16MB
            enlist.web.methods
            enlist.web.paths
            enlist.web.problems.constraints
            enlist.web.problems.enabled=true
            enlist.web.problems.retry-after=1s
            enlist.web.retry=true
            enlist.web.rollback-status=400
            enlist.web.streaming-paths
            enlist.web.streaming-timeout
            """;

    @Test
    void everyPropertyKeepsItsNameAndDefault() throws IOException {
        // The compiler writes this from the records that Spring binds.
        String json = Files.readString(Path.of("target/classes/META-INF/spring-configuration-metadata.json"));
        List<?> properties =
                (List<?>) JsonParserFactory.getJsonParser().parseMap(json).get("properties");

        assertThat(properties.stream().map(property -> line((Map<?, ?>) property)))
                .containsExactlyInAnyOrderElementsOf(RELEASED.lines().toList());
    }

    private static String line(Map<?, ?> property) {
        Object value = property.get("defaultValue");
        return property.get("name") + (value == null ? "" : "=" + value);
    }
}
