package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.WalPosition;
import dev.enlist.tx.internal.entry.Enlistment;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Result;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A factory that picks its target by the Context. Each tenant has a schema with a table {@code t}. */
class TenantRoutingTest extends WithScopes {

    private TestDatabase other;
    private ConnectionFactory router;

    @BeforeEach
    void addATenant() {
        other = pg.server().newDatabase();
        other.execute("create table t (id int primary key)");
        routeBy(Mono.deferContextual(context -> Mono.justOrEmpty(context.getOrEmpty("tenant"))));
    }

    @AfterEach
    void dropTheTenant() {
        try (TestDatabase closing = other) {
            closing.assertClean();
        }
    }

    private void routeBy(Mono<Object> key) {
        AbstractRoutingConnectionFactory routing = new AbstractRoutingConnectionFactory() {
            @Override
            protected Mono<Object> determineCurrentLookupKey() {
                return key;
            }
        };
        routing.setTargetConnectionFactories(Map.of("a", pg.pool(), "also a", pg.pool(), "b", other.pool()));
        routing.setDefaultTargetConnectionFactory(other.pool());
        routing.setLenientFallback(false);
        routing.afterPropertiesSet();
        router = routing;
        db = path.database(routing);
    }

    private static <T> Mono<T> as(String tenant, Mono<T> work) {
        return work.contextWrite(Context.of("tenant", tenant));
    }

    @Test
    void tenantsNeverShareARead() {
        other.execute("insert into t values (1)");
        Mono<Integer> count = db.sharedReads()
                .sql("select count(*) from t")
                .mapTo(Integer.class)
                .one();

        Flux<Boolean> own = Flux.range(0, 400)
                .flatMap(n -> as(n % 2 == 0 ? "a" : "b", count).map(rows -> rows == n % 2), 32);

        assertThat(await(own.collectList())).hasSize(400).containsOnly(true);
    }

    private void assertRefused(Mono<?> later) {
        assertThat(failureOf(as("b", REQUIRED.run(as("a", insert(1)).then(later)))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("another target");
        assertThat(ids()).isEmpty();
        assertThat(other.queryLong("select count(*) from t")).isZero();
    }

    @Test
    void laterWorkForAnotherTenantIsRefused() {
        assertRefused(insert(2));
        assertRefused(as("unknown", insert(2)));
        assertRefused(db.sql("insert into t values (2)").defer());
        assertRefused(NESTED.run(insert(2)));
        assertRefused(DatabaseClient.create(EnlistingConnectionFactory.of(router))
                .sql("insert into t values (2)")
                .then());
    }

    @Test
    void soItIsInASession() {
        for (Mono<Long> later : List.of(insert(2), REQUIRED.run(insert(2)))) {
            Mono<Long> work =
                    as("a", run("select 1")).then(as("also a", run("select 1"))).then(as("b", later));

            assertThat(failureOf(TransactionScope.session().run(work)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("on which the session has begun");
        }
        assertThat(ids()).isEmpty();
        assertThat(other.queryLong("select count(*) from t")).isZero();
    }

    @Test
    void soItIsWhereTheKeyComesLater() {
        routeBy(Mono.deferContextual(context -> Mono.just(context.get("tenant")))
                .delayElement(Duration.ofMillis(1)));

        assertRefused(insert(2));
        await(as("a", REQUIRED.run(insert(1).then(as("also a", insert(2))))));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anotherKeyForTheSameTargetIsAccepted() {
        await(REQUIRED.run(
                as("a", insert(1)).then(as("also a", insert(2))).then(as("b", REQUIRES_NEW.run(insert(3))))));

        assertThat(ids()).containsExactly(1, 2);
        assertThat(other.queryList("select id from t", Integer.class)).containsExactly(3);
    }

    @Test
    void aFactoryThatTakesTurnsHasNoTargetForAContext() {
        AtomicInteger turn = new AtomicInteger();
        routeBy(Mono.fromSupplier(() -> turn.getAndIncrement() % 2 == 0 ? "a" : "b"));

        await(REQUIRED.run(insert(1).then(as("any", insert(2)))));

        assertThat(ids().size() + other.queryLong("select count(*) from t")).isEqualTo(2);
        assertThat(ids().size()).isEven();
    }

    @Test
    void aClientsConnectionGoesWhereItWasCreated() {
        Mono<Long> written = Mono.usingWhen(
                as("a", EnlistingConnectionFactory.of(router).create()),
                connection -> Flux.from(connection
                                .createStatement("insert into t values (1)")
                                .execute())
                        .concatMap(Result::getRowsUpdated)
                        .single(),
                Connection::close);

        await(REQUIRED.run(written));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aStatementsPositionReachesTheTargetThoughTheScopeRoutes() {
        Context position = WalPosition.parse("1-1-1").addTo(Context.empty());
        AtomicReference<ContextView> seen = new AtomicReference<>();
        routeBy(Mono.deferContextual(context -> {
            seen.set(context);
            return Mono.just("a");
        }));

        await(REQUIRED.run(Mono.deferContextual(context -> {
            Enlistment.routeBy(context);
            return insert(1).contextWrite(position);
        })));

        assertThat(seen.get().stream()).containsAll(position.stream().toList());
    }
}
