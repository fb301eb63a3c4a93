package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import io.r2dbc.postgresql.PostgresqlConnectionConfiguration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;

/** What users have set up for the driver holds on both paths. */
class DriverOptionsTest extends OnBothPaths {

    @Test
    void theQueryLogShowsEachStatement() {
        List<String> lines = new CopyOnWriteArrayList<>();
        AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
            @Override
            protected void append(ILoggingEvent event) {
                lines.add(event.getFormattedMessage());
            }
        };
        appender.start();
        Logger log = (Logger) LoggerFactory.getLogger("io.r2dbc.postgresql.QUERY");
        await(insert(1));
        log.setLevel(Level.DEBUG);
        log.setAdditive(false);
        log.addAppender(appender);
        try {
            await(REQUIRED.run(insert(2)));
        } finally {
            log.detachAppender(appender);
            log.setAdditive(true);
            log.setLevel(null);
        }

        assertThat(lines)
                .containsSubsequence(
                        "Executing query: BEGIN",
                        "Executing query: insert into t values ($1)",
                        "Executing query: COMMIT");
    }

    @Test
    void maxMessageSizeLimitsARow() {
        assumeTrue(
                Arrays.stream(PostgresqlConnectionConfiguration.Builder.class.getMethods())
                        .anyMatch(method -> method.getName().equals("maxMessageSize")),
                "older drivers have no such option");
        Query text =
                path.database(Pools.withOptions(pg, "maxMessageSize=100000")).sql("select repeat('x', :n)");

        assertThat(await(text.bind("n", 99_000).mapTo(String.class).one())).hasSize(99_000);
        assertThat(failureOf(text.bind("n", 100_000).mapTo(String.class).one())).hasStackTraceContaining("100000");
    }
}
