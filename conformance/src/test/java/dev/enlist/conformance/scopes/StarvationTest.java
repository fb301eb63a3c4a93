package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Waits that can never end. No scope here has a deadline, so only detection can end them. */
class StarvationTest extends WithScopes {

    private static final TransactionScope OUTER = REQUIRED.noTimeout();
    private static final TransactionScope INNER = REQUIRES_NEW.noTimeout();

    @Test
    void ofTwoTransactionsThatEachNeedASecondConnectionOneFailsAndOneFinishes() {
        usePool(2);
        Sinks.Empty<Void> bothHoldOne = Sinks.empty();
        AtomicInteger holding = new AtomicInteger();
        Mono<Void> meet = Mono.defer(() -> {
            if (holding.incrementAndGet() == 2) {
                bothHoldOne.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);
            }
            return bothHoldOne.asMono();
        });

        List<String> outcomes = await(Flux.just(10, 20)
                .flatMap(id -> OUTER.run(insert(id).then(meet).then(INNER.run(insert(id + 1))))
                        .thenReturn("finished")
                        .onErrorReturn(PoolStarvationException.class, "starved"))
                .collectList());

        assertThat(outcomes).containsExactlyInAnyOrder("finished", "starved");
        assertThat(ids()).isIn(List.of(10, 11), List.of(20, 21));
    }

    @Test
    void suppressOnAPoolOfOneFailsAndNamesTheRemedy() {
        usePool(1);

        assertThat(failureOf(OUTER.run(insert(1).then(SUPPRESS.run(insert(2))))))
                .isInstanceOf(PoolStarvationException.class)
                .hasMessageContaining("Enlarge the pool");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aChainOfInnerTransactionsDeeperThanThePoolFails() {
        usePool(2);

        assertThat(failureOf(OUTER.run(insert(1).then(INNER.run(insert(2).then(INNER.run(insert(3))))))))
                .isInstanceOf(PoolStarvationException.class);
    }

    @Test
    void aBusyPoolIsNotTakenForAStarvedOne() {
        usePool(2);
        Flux<Long> inner = Flux.range(1, 40)
                .flatMap(id -> INNER.run(run("select pg_sleep(0.02)").then(insert(id))));

        await(OUTER.run(insert(0).thenMany(inner).then()));

        assertThat(ids()).hasSize(41);
    }

    @Test
    void anOuterTransactionWithoutAConnectionStarvesNobody() {
        usePool(1);

        await(OUTER.run(INNER.run(insert(1)).then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void theDeadlineBoundsStarvationOnAPoolOfUnknownSize() {
        ConnectionPool pool = pg.pool(1);
        db = path.database(new ConnectionFactory() {
            @Override
            public Publisher<? extends Connection> create() {
                return pool.create();
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pool.getMetadata();
            }
        });

        assertThat(failureOf(
                        REQUIRED.timeout(Duration.ofMillis(500)).run(insert(1).then(INNER.run(insert(2))))))
                .isInstanceOf(TransactionTimeoutException.class);
    }

    @Test
    void streamsThatFillThePoolStillGetAStatementPerRow() {
        usePool(2);
        Flux<Integer> rows = db.sql("select generate_series(1, 1200)").mapTo(Integer.class).stream();

        await(Mono.when(rows.concatMap(this::insert), rows.concatMap(id -> insert(-id))));

        assertThat(ids()).hasSize(2_400);
    }

    @Test
    @NeedsOwnSession("a connection has no process id of its own to find among the waiters")
    void innerWorkThatWaitsForItsParentsLockSaysSo() {
        for (TransactionScope inner : List.of(INNER, SUPPRESS)) {
            assertThat(failureOf(OUTER.run(insert(1).then(inner.run(insert(1))))))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("its own outer transaction holds");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    @NeedsOwnSession("a connection has no process id of its own to find among the waiters")
    void aWaitForTheGrandparentsLockIsFoundAndTheOthersCanGoOn() {
        Mono<Long> blocked = INNER.run(insert(1)).onErrorComplete(ScopeViolationException.class);

        await(OUTER.run(insert(1).then(INNER.run(insert(2).then(blocked))).then(insert(3))));

        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void aSlowInnerStatementIsLeftAlone() {
        await(OUTER.run(insert(1).then(INNER.run(run("select pg_sleep(0.8)").then(insert(2))))));

        assertThat(ids()).containsExactly(1, 2);
    }
}
