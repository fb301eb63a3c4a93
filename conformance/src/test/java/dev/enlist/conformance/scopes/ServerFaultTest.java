package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Faults of a server of the test's own. Its synchronous standby is absent, and only some commits wait for it. */
@Slow("it crashes and restarts servers")
class ServerFaultTest extends WithScopes {

    private static final TransactionScope REPLICATED = REQUIRED.setting("synchronous_commit", "on");

    private static PostgresServer server;

    private TestDatabase own;

    @BeforeAll
    static void startServer() {
        server = PostgresServer.builder()
                .setting("synchronous_standby_names", "absent")
                .setting("synchronous_commit", "local")
                .start();
    }

    @AfterAll
    static void stopServer() {
        server.close();
    }

    @BeforeEach
    void useOwnServer() {
        own = server.newDatabase();
        own.execute("create table t (id int primary key)");
        db = path.database(own.pool());
    }

    @AfterEach
    void checkOwnServer() {
        try (TestDatabase closing = own) {
            closing.relay().resume();
            closing.assertClean(PATIENCE);
        }
    }

    @Test
    void aRestartUnderLoadFailsWorkInFlightAndLaterWorkSucceeds() {
        Set<Integer> committed = ConcurrentHashMap.newKeySet();
        Set<Integer> rolledBack = ConcurrentHashMap.newKeySet();
        AtomicBoolean stop = new AtomicBoolean();
        CompletableFuture<Long> sleeper = REQUIRED.run(run(SLEEP)).toFuture();
        own.awaitRunning("pg_sleep");
        CompletableFuture<Void> load = Flux.range(1, Integer.MAX_VALUE)
                .takeUntil(id -> stop.get())
                .flatMap(
                        id -> REQUIRED.run(insert(id).then(insert(-id)))
                                .doOnNext(rows -> committed.add(id))
                                .onErrorComplete(CommitUnknownException.class)
                                .doOnError(failure -> rolledBack.add(id))
                                .onErrorResume(R2dbcException.class, failure -> Mono.delay(Duration.ofMillis(20))),
                        8)
                .then()
                .toFuture();

        own.await("commits", () -> committed.size() > 50);
        server.restart();
        int before = committed.size();
        own.await("commits after the restart", () -> committed.size() > before + 50 || load.isDone());
        stop.set(true);
        await(load);

        assertThat(failureOf(sleeper)).isInstanceOf(R2dbcException.class);
        assertThat(own.queryList("select id from t", Integer.class))
                .containsAll(committed)
                .doesNotContainAnyElementsOf(rolledBack);
        assertThat(own.queryLong("select sum(id) from t")).isZero();
    }

    @Test
    void verificationDoesNotTrustARestartedServer() {
        db = path.database(own.relayedPool(1));
        Relay.Hold reply = own.relay().holdRepliesAfter("COMMIT");
        CompletableFuture<Long> result = REQUIRED.verifyCommit().run(insert(1)).toFuture();
        reply.awaitHeld();

        own.relay().freeze();
        server.restart();
        own.relay().cut();

        assertThat(failureOf(result)).isInstanceOf(CommitUnknownException.class);
    }

    @Test
    void aDeadlineThatEndsTheWaitForASynchronousStandbyIsNotASuccess() {
        await(run("select 1"));

        Throwable failure = failureOf(
                REPLICATED.verifyCommit().timeout(Duration.ofMillis(1_500)).run(insert(1)));

        assertThat(failure).isInstanceOf(CommitUnknownException.class).hasMessageContaining("synchronous standby");
        assertThat(own.queryLong("select count(*) from t")).isEqualTo(1);
    }

    @Test
    void cancellingDuringTheWaitForASynchronousStandbyRunsNoAfterCommitHook() {
        Mono<Void> body = withTransaction(tx -> tx.afterCommit(events.note("after commit")))
                .then(db.sql("insert into t values (1)").defer());
        await(run("select 1"));
        Disposable subscription = REPLICATED
                .listener(events)
                .timeout(Duration.ofMillis(1_500))
                .run(body)
                .subscribe();
        own.await(
                "the wait for the standby",
                () -> own.queryLong("select count(*) from pg_stat_activity where wait_event = 'SyncRep'") == 1);

        subscription.dispose();

        assertThat(await(events.outcome)).isEqualTo("unknown");
        assertThat(events.seen).doesNotContain("after commit");
    }
}
