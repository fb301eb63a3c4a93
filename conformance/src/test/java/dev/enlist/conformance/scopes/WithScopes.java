package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/** The vocabulary of the scope tests. */
abstract class WithScopes extends OnBothPaths {

    static final TransactionScope NESTED = TransactionScope.nested();
    static final TransactionScope REQUIRES_NEW = TransactionScope.requiresNew();
    static final TransactionScope SUPPRESS = TransactionScope.suppress();

    /** Longer than any test's patience, so a test that waits for it to end fails. */
    static final String SLEEP = "select pg_sleep(600)";

    final RuntimeException boom = new IllegalStateException("boom");
    final Events events = new Events();

    <T> Mono<T> fail() {
        return Mono.error(boom);
    }

    Mono<Long> run(String sql) {
        return db.sql(sql).update();
    }

    Mono<String> text(String sql) {
        return db.sql(sql).mapTo(String.class).one();
    }

    Mono<String> serverTransactionId() {
        return text("select pg_current_xact_id()::text");
    }

    static Mono<Void> withTransaction(Consumer<Transaction> action) {
        return Transaction.current().single().doOnNext(action).then();
    }

    static <T> Mono<T> inTransaction(Function<Transaction, Mono<T>> work) {
        return Transaction.current().single().flatMap(work);
    }

    /** Points {@code db} at a new pool. */
    ConnectionPool usePool(int size) {
        ConnectionPool pool = pg.pool(size);
        db = path.database(pool);
        return pool;
    }

    /** Points {@code db} at one connection through the relay, already logged in. */
    Relay useRelay() {
        db = path.database(pg.relayedPool(1));
        await(REQUIRED.run(run("select 1")));
        return pg.relay();
    }

    void awaitNoSleep(TestDatabase database) {
        database.await(
                "the server to stop the statement",
                () -> database.queryLong("select count(*) from pg_stat_activity where wait_event = 'PgSleep'"
                                + " and application_name = '" + database.schema() + "'")
                        == 0);
    }

    void assertAbortedBy(Throwable cause, Publisher<?> work) {
        assertThat(failureOf(work))
                .isInstanceOf(TransactionAbortedException.class)
                .cause()
                .isSameAs(cause);
    }

    static Throwable failureOf(CompletableFuture<?> future) {
        return failureOf(Mono.fromFuture(future));
    }

    static <T> T await(CompletableFuture<T> future) {
        return await(Mono.fromFuture(future));
    }
}
