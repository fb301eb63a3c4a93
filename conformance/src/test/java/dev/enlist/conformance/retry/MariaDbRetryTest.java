package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.MariaDbServer;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Mono;

/** MariaDB's vendor codes, from a real server. The extension is here for its leak and blocking checks. */
@ExtendWith(PostgresExtension.class)
class MariaDbRetryTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final List<SqlFailure> retried = new CopyOnWriteArrayList<>();
    private final RetryPolicy policy = RetryPolicy.onTransient()
            .onRetry(event -> retried.add(SqlFailure.of(event.failure()).orElseThrow()));
    private final TransactionScope scope = TransactionScope.required().retry(policy);
    private Database db;

    @BeforeEach
    void createCounters(TestDatabase checks) {
        ConnectionPool pool = checks.track(new ConnectionPool(ConnectionPoolConfiguration.builder(
                        ConnectionFactories.get(MariaDbServer.shared().newDatabase()))
                .initialSize(2)
                .maxSize(2)
                .build()));
        pool.warmup().block(PATIENCE);
        db = Database.of(pool);
        db.sql("create table c (id int primary key, n int)")
                .update()
                .then(db.sql("insert into c values (1, 0), (2, 0)").update())
                .block(PATIENCE);
    }

    private Mono<Long> add(int id) {
        return db.sql("update c set n = n + 1 where id = :id").bind("id", id).update();
    }

    @Test
    void aDeadlockIsRetried() {
        Mono<Void> met = Retrying.meeting();

        Mono.when(
                        scope.run(add(1).then(met).then(add(2))),
                        scope.run(add(2).then(met).then(add(1))))
                .block(PATIENCE);

        assertThat(db.sql("select n from c").mapTo(Integer.class).list().block(PATIENCE))
                .containsExactly(2, 2);
        assertThat(retried).isNotEmpty().allSatisfy(failure -> {
            assertThat(failure.kind()).isEqualTo(SqlFailure.Kind.DEADLOCK);
            assertThat(failure.exception().getErrorCode()).isEqualTo(1213);
        });
    }

    @Test
    void aLockTimeoutIsRetriedAndIsNotTakenForSqlServersDeadlock() {
        CompletableFuture<Long> locked = new CompletableFuture<>();
        CompletableFuture<Void> refused = new CompletableFuture<>();
        Mono<Integer> impatient = db.sql("select n from c where id = 1 for update nowait")
                .mapTo(Integer.class)
                .one()
                .doOnError(error -> refused.complete(null));

        Mono<Void> holder = scope.run(add(1).doOnNext(locked::complete).then(Mono.fromFuture(refused)));
        Integer seen = Mono.fromFuture(locked)
                .then(scope.run(impatient))
                .mergeWith(holder.cast(Integer.class))
                .blockLast(PATIENCE);

        assertThat(seen).isEqualTo(1);
        assertThat(retried).isNotEmpty().allSatisfy(failure -> {
            assertThat(failure.kind()).isEqualTo(SqlFailure.Kind.LOCK_TIMEOUT);
            assertThat(failure.exception().getErrorCode()).isEqualTo(1205);
        });
    }
}
