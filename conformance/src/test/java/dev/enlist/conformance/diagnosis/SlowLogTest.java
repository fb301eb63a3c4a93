package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import ch.qos.logback.classic.Level;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionListener;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class SlowLogTest extends WithReports {

    @AutoClose
    private final CapturedLog log = new CapturedLog("dev.enlist.slow", Level.WARN);

    private final TransactionListener logging = TransactionListener.logging(Duration.ofMillis(500));

    private void awaitLine(String start) {
        pg.await(start + " in the log", () -> log.lines().stream().anyMatch(line -> line.startsWith(start)));
    }

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void aStatementIsReportedWhileItWaitsAndWhenItEnds() {
        pg.execute("begin", "select pg_advisory_xact_lock(hashtext('" + pg.schema() + "'))");
        await(run("select 1"));
        CompletableFuture<Long> waiting = db.listener(logging)
                .sql("select pg_advisory_xact_lock(hashtext(current_schema)), :value")
                .bind("value", SECRET)
                .update()
                .toFuture();
        String name =
                "Slow statement: \"select pg_advisory_xact_lock(hashtext(current_schema)), :value\" (first used at HERE), outside a transaction, ";
        awaitLine(name
                + "is still open after TIME. The statement is waiting for an advisory lock, held by server process ID");

        pg.execute("rollback");
        await(Mono.fromFuture(waiting));
        assertThat(log.lines())
                .hasSize(2)
                .endsWith(name + "ended after TIME.")
                .noneMatch(line -> line.contains(SECRET));
    }

    @Test
    void anOpenTransactionIsReportedWithItsLastStatement() {
        await(REQUIRED.run(insert(0)));
        Sinks.Empty<Void> go = Sinks.empty();
        CompletableFuture<Void> open = REQUIRED.named("checkout")
                .listener(logging)
                .run(insert(1).then(go.asMono()))
                .toFuture();
        awaitLine(
                "The transaction \"checkout\", attempt 1, is still open after TIME. It has spent TIME in the application's code,"
                        + " after \"insert into t values (:id)\" (first used at HERE).");
        go.tryEmitEmpty();
        await(Mono.fromFuture(open));
        assertThat(log.lines()).endsWith("The transaction \"checkout\", attempt 1, committed after TIME.");
    }

    @Test
    void aWaitForThePoolNamesTheHoldersAndAFloodIsCounted() {
        db = path.database(pg.pool(1));
        Disposable holder = run(SLEEP).subscribe();
        pg.awaitRunning("pg_sleep");
        Database heard = db.listener(logging);
        Disposable waiters = Flux.range(1, 200).flatMap(id -> insert(heard, id)).subscribe();
        pg.await("the count", () -> log.lines().stream().anyMatch(line -> line.endsWith("were left out.")));

        assertThat(log.lines()).hasSizeLessThan(45).first().asString().endsWith("""
                It is waiting for a connection. The pool has room for 1 connection, held by:
                  a statement outside a transaction, for TIME, running "select pg_sleep(600)" (first used at HERE)""");
        waiters.dispose();
        holder.dispose();
        pg.await(
                "the count of the endings",
                () -> log.lines().stream()
                                .filter(line -> line.endsWith("were left out."))
                                .count()
                        >= 2);
    }

    @Test
    void quickWorkIsNotReported() {
        TransactionListener patient = TransactionListener.logging(Duration.ofMinutes(1));
        await(REQUIRED.listener(patient).run(insert(1)).then(insert(db.listener(patient), 2)));
        assertThat(log.lines()).isEmpty();
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TransactionListener.logging(Duration.ZERO))
                .withMessageContaining("must be positive");
    }
}
