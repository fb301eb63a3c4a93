package dev.enlist.conformance.replicas;

import static dev.enlist.conformance.replicas.WithStandby.PATIENCE;
import static dev.enlist.conformance.replicas.WithStandby.READ;
import static dev.enlist.conformance.replicas.WithStandby.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Path;
import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.WalPosition;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.ConnectionFactories;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A primary crashes under load and its standby is promoted. Both paths run side by side, to share the servers. */
@ExtendWith(PostgresExtension.class)
@Slow("it starts two servers and fails over")
class FailoverTest {

    private static final int WORKERS = 8;
    private static final int POOL_SIZE = 4;

    private final AtomicInteger ids = new AtomicInteger();
    private final AtomicInteger retries = new AtomicInteger();
    private final AtomicBoolean running = new AtomicBoolean(true);
    private final Set<Integer> committed = ConcurrentHashMap.newKeySet();
    private final Set<Integer> unknown = ConcurrentHashMap.newKeySet();
    private final Set<Integer> carried = ConcurrentHashMap.newKeySet();
    private final Map<Integer, Throwable> failed = new ConcurrentHashMap<>();
    private final TransactionScope scope =
            TransactionScope.required().retry(RetryPolicy.onTransient().onRetry(event -> retries.incrementAndGet()));

    @ParameterizedTest(name = "synchronous: {0}")
    @ValueSource(booleans = {false, true})
    void workIsCarriedOverAndNothingIsAppliedTwice(boolean synchronous) {
        try (PostgresServer first = PostgresServer.builder().start();
                PostgresServer second = first.standby();
                TestDatabase before = first.newDatabase()) {
            TestDatabase after = before.on(second);
            // No key, so that a second application would show.
            before.execute("create table ledger (id int, half int)");
            second.awaitReplay();
            if (synchronous) {
                before.execute("alter system set synchronous_standby_names = '*'", "select pg_reload_conf()");
                before.await(
                        "the standby to be synchronous",
                        () -> before.queryLong("select count(*) from pg_stat_replication where sync_state = 'sync'")
                                == 1);
            }
            ReplicaRouter router = WithStandby.patient(after.track(failoverPool(before, second)), after.pool());
            CompletableFuture<Void> load = Flux.range(0, WORKERS)
                    .flatMap(worker -> work(Path.values()[worker % 2].database(router)))
                    .then()
                    .toFuture();
            try {
                before.await("load on the first primary", () -> committed.size() >= 50);
                WalPosition old = await(router.position());
                int known = committed.size();
                assertThat(count(router, old)).isPositive();

                if (synchronous) {
                    leaveCommitsUnanswered(before, second);
                }
                first.kill();
                before.await("retries with no primary", () -> retries.get() + 30 * failed.size() >= 3 * WORKERS);
                second.promote();
                int sofar = committed.size();
                before.await("load on the new primary", () -> committed.size() >= sofar + 50);

                WalPosition current = await(router.position());
                assertThat(old.toString()).contains("-1-");
                assertThat(current.toString()).contains("-2-");
                assertThat(count(router, current)).isGreaterThanOrEqualTo(synchronous ? known : 1);
                assertThat(count(router, old)).isPositive();
            } finally {
                running.set(false);
                await(Mono.fromFuture(load));
            }
            check(after, synchronous);
            before.assertClean(PATIENCE);
        }
    }

    /** They reach the standby but wait for another, so that retrying one would be sure to apply it twice. */
    private static void leaveCommitsUnanswered(TestDatabase primary, PostgresServer standby) {
        primary.execute("alter system set synchronous_standby_names = 'absent'", "select pg_reload_conf()");
        primary.await(
                "commits that wait",
                () -> primary.queryLong("select count(*) from pg_stat_activity where wait_event = 'SyncRep' and"
                                + " not exists (select from pg_stat_replication where sync_state = 'sync')")
                        == POOL_SIZE);
        standby.awaitReplay();
    }

    private void check(TestDatabase after, boolean synchronous) {
        assertThat(failed).as("work that was given up").isEmpty();
        assertThat(carried).as("work that was retried").isNotEmpty();
        assertThat(unknown).hasSizeLessThanOrEqualTo(WORKERS);
        assertThat(after.queryList("select id from ledger group by id having count(*) <> 2", Integer.class))
                .as("applied twice, or by half")
                .isEmpty();
        Set<Integer> present = new HashSet<>(after.queryList("select id from ledger", Integer.class));
        assertThat(present).containsAll(synchronous ? committed : carried);
        if (synchronous) {
            assertThat(present).as("unanswered commits that survived").containsAnyElementsOf(unknown);
            assertThat(unknown).isNotEmpty();
        }
    }

    private static ConnectionPool failoverPool(TestDatabase first, PostgresServer second) {
        String port = ":" + first.server().port();
        String url = first.r2dbcUrl()
                        .replace("r2dbc:postgresql:", "r2dbc:pool:postgresql:failover:")
                        .replace(port + "/", port + "," + second.host() + ":" + second.port() + "/")
                + "&targetServerType=primary&initialSize=0&maxSize=" + POOL_SIZE;
        return (ConnectionPool) ConnectionFactories.get(url);
    }

    private static long count(ReplicaRouter router, WalPosition position) {
        return await(READ.retry(RetryPolicy.onTransient())
                .run(Database.of(router)
                        .sql("select count(*) from ledger")
                        .mapTo(Long.class)
                        .one())
                .contextWrite(position::addTo));
    }

    private Mono<Void> work(Database db) {
        return Mono.defer(() -> transfer(db, ids.incrementAndGet()))
                .repeat(running::get)
                .then();
    }

    private Mono<Void> transfer(Database db, int id) {
        AtomicInteger attempts = new AtomicInteger();
        Mono<Void> body = Flux.fromIterable(List.of(1, 2))
                .concatMap(half -> db.sql("insert into ledger values (:id, :half)")
                        .bind("id", id)
                        .bind("half", half)
                        .update())
                .then()
                .doOnSubscribe(it -> attempts.incrementAndGet());
        return scope.run(body)
                .doOnSuccess(none -> {
                    committed.add(id);
                    if (attempts.get() > 1) {
                        carried.add(id);
                    }
                })
                .doOnError(CommitUnknownException.class, failure -> unknown.add(id))
                .onErrorComplete(CommitUnknownException.class)
                .doOnError(failure -> failed.put(id, failure))
                .onErrorComplete();
    }
}
