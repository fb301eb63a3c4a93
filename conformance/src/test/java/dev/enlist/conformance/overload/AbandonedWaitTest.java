package dev.enlist.conformance.overload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ReplicaRouter;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ValidationDepth;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Callers who give up leave next to nothing in the pool. */
@Slow("it makes thousands of calls, and collects the whole heap to see what they leave")
class AbandonedWaitTest extends WithPools {

    private static final int CALLS = 1_000;

    private List<Mono<?>> callsTo(ConnectionFactory factory) {
        Database database = path.database(factory);
        return List.of(
                read(database),
                REQUIRED.run(read(database)),
                REQUIRED.readOnly().run(read(database)),
                DatabaseClient.create(EnlistingConnectionFactory.of(factory))
                        .sql("select 1")
                        .then());
    }

    @Test
    void noneStaysQueuedOrPinnedBehindBusyConnections() {
        ConnectionPool pool = usePool(2);
        Runnable free = occupy(db, 2);

        for (ConnectionFactory factory : List.of(pool, ReplicaRouter.of(pool), springRouter(pool, pool))) {
            List<WeakReference<Object>> carried = new ArrayList<>();
            callsTo(factory).forEach(call -> carried.addAll(abandon(call, CALLS)));

            assertThat(pending(pool)).isZero();
            awaitCollected(carried, 0);
        }
        free.run();
    }

    @Test
    void noneIsPinnedBehindAnotherUserOfThePool() {
        ConnectionPool pool = usePool(1);
        Connection others = await(pool.create());

        List<WeakReference<Object>> carried = abandon(read(db), CALLS);

        assertThat(pending(pool)).isEqualTo(1);
        awaitCollected(carried, 0);
        CompletableFuture<Integer> next = read(db).toFuture();
        await(Mono.from(others.close()));
        assertThat(next).succeedsWithin(PATIENCE);
    }

    @Test
    void aSilentServerKeepsOnlyTheLoginsThatAreUnderWay() {
        ConnectionPool pool = pg.relayedPool(4);
        pg.relay().freezeAll();

        List<WeakReference<Object>> carried = abandon(read(path.database(pool)), CALLS);

        assertThat(pending(pool)).isLessThan(4);
        awaitCollected(carried, 4);
        pg.relay().resume();
        assertThat(await(read(path.database(pool)))).isOne();
    }

    @Test
    void theCallAfterABurstWaitsForNoValidationsOfTheDead() {
        AtomicInteger lent = new AtomicInteger();
        usePool(
                2,
                pool -> pool.validationDepth(ValidationDepth.REMOTE)
                        .postAllocate(connection -> Mono.fromRunnable(lent::incrementAndGet)));
        Runnable free = occupy(db, 2);
        abandon(read(db), CALLS);
        free.run();

        await(read(db));

        assertThat(lent).hasValue(3);
    }

    @Test
    void aPoolOfUnknownSizeGetsFewOfThem() {
        ConnectionPool pool = usePool(1);
        Runnable free = occupy(db, 1);
        Database hidden = path.database(opaque(pool, context -> pool));

        List<WeakReference<Object>> carried = abandon(read(hidden), CALLS);

        assertThat(pending(pool)).isLessThan(CALLS / 20);
        awaitCollected(carried, 0);
        free.run();
        assertThat(await(read(hidden))).isOne();
    }

    @Test
    @NeedsOwnSession("it opens more sessions than a pooler has")
    void butLendsAllThatItHas() {
        ConnectionPool pool = usePool(40);

        occupy(path.database(opaque(pool, context -> pool)), 40).run();

        assertThat(pool.getMetrics().orElseThrow().allocatedSize()).isEqualTo(40);
    }

    @Test
    void aRoutersFullTargetHoldsUpNoOther() {
        ConnectionPool full = pg.pool(1);
        ConnectionPool other = pg.pool(1);
        for (ConnectionFactory router :
                List.of(springRouter(full, other), opaque(full, context -> context.hasKey("tenant") ? other : full))) {
            Database routed = path.database(router);
            Runnable free = occupy(routed, 1);
            CompletableFuture<Long> waiting =
                    Flux.range(0, 200).flatMap(i -> read(routed), 200).count().toFuture();

            assertThat(await(read(routed).contextWrite(Context.of("tenant", "other"))))
                    .isOne();

            free.run();
            assertThat(waiting).succeedsWithin(PATIENCE).isEqualTo(200L);
        }
    }

    @Test
    void norDoesItsSilentTargetHoweverManyGiveUpOnIt() {
        ConnectionPool silent = pg.pool(1);
        ConnectionPool other = pg.pool(1);
        Database routed =
                path.database(opaque(silent, context -> context.get("tenant").equals("a") ? silent : other));
        Runnable free = occupy(path.database(silent), 1);
        Mono<Integer> toSilent = read(routed).contextWrite(Context.of("tenant", "a"));
        Mono<Integer> toOther = read(routed).contextWrite(Context.of("tenant", "b"));

        for (int round = 0; round < 5; round++) {
            abandon(toSilent, CALLS);
            assertThat(await(toOther)).isOne();
        }

        assertThat(pending(silent)).isLessThan(CALLS / 10);
        free.run();
    }

    @Test
    void anEntryThatEachRequestHasOfItsOwnIsNoTarget() {
        ConnectionPool pool = usePool(1);
        Database traced = path.database(opaque(pool, context -> {
            Objects.requireNonNull(context.get("request"));
            return pool;
        }));
        await(Flux.range(0, 1_100)
                .concatMap(i -> read(traced).contextWrite(Context.of("request", i)))
                .then());
        Runnable free = occupy(db, 1);

        abandon(read(traced), CALLS);

        assertThat(pending(pool)).isLessThan(CALLS / 10);
        free.run();
    }

    @Test
    void anotherClientsAbandonedStatementsDoNotPileUpOnAConnection() {
        ConnectionPool pool = usePool(1);
        await(read(db));
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pool));
        pg.execute("begin", "lock table t");
        Disposable first = client.sql("insert into t values (0)").then().subscribe();
        pg.awaitLockWait();
        first.dispose();

        for (int id = 1; id <= 5; id++) {
            failureOf(client.sql("insert into t values (" + id + ")").then().timeout(Duration.ofMillis(30)));
        }
        pg.execute("commit");
        await(read(db));

        assertThat(ids()).containsExactly(0);
    }

    @Test
    void aRouterNeedsNoDefaultTarget() {
        ConnectionFactory router = springRouter(null, pg.pool(1));

        assertThat(await(read(path.database(router)).contextWrite(Context.of("tenant", "other"))))
                .isOne();
        assertThat(failureOf(read(path.database(router)))).hasMessageContaining("Cannot determine target");
    }

    private static ConnectionFactory springRouter(ConnectionFactory usual, ConnectionFactory other) {
        AbstractRoutingConnectionFactory router = new AbstractRoutingConnectionFactory() {
            @Override
            protected Mono<Object> determineCurrentLookupKey() {
                return Mono.deferContextual(context -> Mono.justOrEmpty(context.getOrEmpty("tenant")));
            }
        };
        if (usual != null) {
            router.setDefaultTargetConnectionFactory(usual);
        }
        router.setTargetConnectionFactories(Map.of("other", other));
        router.afterPropertiesSet();
        return router;
    }
}
