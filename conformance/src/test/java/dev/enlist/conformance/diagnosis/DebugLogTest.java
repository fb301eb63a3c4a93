package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import dev.enlist.conformance.Path;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.ServerSettings;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

class DebugLogTest extends WithReports {

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void eachStatementAndEachRoundTripIsOneLine() {
        db = path.database(pg.relayedPool(1));
        pg.execute("create table note (words text)");
        Mono<Long> write =
                db.sql("insert into note values (:words)").bind("words", SECRET).update();
        Mono<Long> work = REQUIRED.named("checkout").run(write.then(run("select from note")));
        await(work);
        long before = pg.relay().roundTrips();
        try (CapturedLog log = new CapturedLog("dev.enlist", Level.DEBUG)) {
            await(work);

            assertThat(log.lines())
                    .filteredOn(line -> line.startsWith("Statement"))
                    .containsExactly(
                            "Statement gave or changed 1 row after TIME, in the scope \"checkout\", attempt 1 [ID]: \"insert into note values (:words)\" (first used at HERE)",
                            "Statement gave or changed 2 rows after TIME, in the scope \"checkout\", attempt 1 [ID]: \"select from note\" (first used at HERE)");
            String trip = "Round trip of TIME for \"checkout\", to server process ID: ";
            assertThat(log.lines())
                    .filteredOn(line -> line.startsWith(trip))
                    .extracting(line -> line.substring(trip.length()))
                    .isEqualTo(
                            path == Path.PIPELINED
                                    ? List.of("BEGIN, 1 statement", "1 statement", "COMMIT")
                                    : List.of("BEGIN", "1 statement", "1 statement", "COMMIT"));
            if (path == Path.PIPELINED) {
                assertThat(pg.relay().roundTrips() - before).isEqualTo(3);
            }
        }
    }

    @Test
    void eachRetryIsOneLineWhateverThePolicy() {
        for (Retry policy : List.<Retry>of(RetryPolicy.onConflict(), Retry.max(3))) {
            AtomicInteger runs = new AtomicInteger();
            Mono<Long> body = Mono.defer(() -> run(
                    runs.incrementAndGet() < 3
                            ? "do $$ begin raise 'no' using errcode = '40001'; end $$"
                            : "select 1"));
            try (CapturedLog log = new CapturedLog("dev.enlist", Level.DEBUG)) {
                await(REQUIRED.named("pay").retry(policy).run(body));
                assertThat(log.lines())
                        .filteredOn(line -> line.contains("Retrying"))
                        .hasSize(2)
                        .allSatisfy(line -> assertThat(line).contains("SERIALIZATION_FAILURE (40001)", "\"pay\""));
            }
        }
    }

    @Test
    void noLineHoldsAValueOrASetting() {
        Mono<Long> failing = db.sql("select :value::int").bind("value", SECRET).update();
        try (CapturedLog log = new CapturedLog("dev.enlist", Level.DEBUG)) {
            failureOf(REQUIRED.isolation(IsolationLevel.SERIALIZABLE)
                    .setting("app.tenant", SECRET)
                    .run(failing));
            failureOf(failing.contextWrite(ServerSettings.of("app.tenant", SECRET)::addTo));
            assertThat(log.lines())
                    .anyMatch(line -> line.startsWith("Statement failed with OTHER (22P02)"))
                    .noneMatch(line -> line.contains(SECRET));
        }
    }
}
