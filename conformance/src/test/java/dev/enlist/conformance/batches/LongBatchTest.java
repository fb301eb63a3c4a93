package dev.enlist.conformance.batches;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The start of a long batch may be at the server before its end turns out to have a value that cannot be sent. */
class LongBatchTest extends OnBothPaths {

    private static final int STEPS = 2_000;

    private Mono<?> endingBadly(int firstId) {
        Query insert = db.sql("insert into t values (:id)");
        return db.batch(IntStream.rangeClosed(0, STEPS)
                        .mapToObj(step -> insert.bind("id", step < STEPS ? firstId + step : new Object()))
                        .toList())
                .execute();
    }

    @Test
    void noneOfItCommits() {
        assertThat(List.of(endingBadly(0), REQUIRED.run(endingBadly(0))))
                .allSatisfy(work -> assertThat(failureOf(work)).isInstanceOf(IllegalArgumentException.class));
        assertThat(failureOf(REQUIRED.run(endingBadly(0).onErrorComplete())))
                .hasCauseInstanceOf(IllegalArgumentException.class);

        assertThat(ids()).isEmpty();
    }

    @Test
    void norIsItLeftInATransactionThatAnotherUserOfThePoolBeginsLate() {
        ConnectionPool pool = pg.pool(1);
        Connection handle = await(pool.create());
        Connection kept = (Connection) ((Wrapped<?>) handle).unwrap();
        await(Mono.from(handle.close()));
        db = path.database(new ConnectionFactory() {
                    @Override
                    public Mono<Connection> create() {
                        return pool.create()
                                .delayUntil(lent -> kept.beginTransaction())
                                .map(LongBatchTest::seenIdleOnce);
                    }

                    @Override
                    public ConnectionFactoryMetadata getMetadata() {
                        return pool.getMetadata();
                    }
                })
                .beneathWrappers();

        assertThat(failureOf(endingBadly(0))).isInstanceOf(IllegalArgumentException.class);

        await(Mono.from(kept.commitTransaction()));
        assertThat(ids()).isEmpty();
    }

    /** As if its BEGIN came just after the borrower had looked. */
    private static Connection seenIdleOnce(Connection lent) {
        AtomicBoolean first = new AtomicBoolean(true);
        InvocationHandler handler =
                (proxy, method, arguments) -> method.getName().equals("isAutoCommit") && first.getAndSet(false)
                        ? true
                        : method.invoke(lent, arguments);
        return (Connection) Proxy.newProxyInstance(
                Connection.class.getClassLoader(), new Class<?>[] {Connection.class, Wrapped.class}, handler);
    }

    /** The portable path stops at the refusal, and never meets the value. */
    @Test
    void theValueIsReportedEvenIfTheServerRefusesTheStart() {
        await(insert(0));

        assertThat(failureOf(REQUIRED.run(endingBadly(0))))
                .hasStackTraceContaining(path == Path.PIPELINED ? "IllegalArgumentException" : "duplicate key");
    }

    @Test
    void aNestedScopeUndoesItAndTheTransactionGoesOn() {
        await(REQUIRED.run(insert(1)
                .then(TransactionScope.nested().run(endingBadly(2)).onErrorComplete(IllegalArgumentException.class))
                .then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }
}
