package dev.enlist.conformance.overload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ValidationDepth;
import io.r2dbc.spi.Wrapped;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@NeedsOwnSession("it ends sessions and restarts servers")
class OutageTest extends WithPools {

    @ParameterizedTest
    @ValueSource(strings = {"local", "remote", "query"})
    void idleConnectionsThatTheServerHasEndedFailNoCall(String validation) {
        ConnectionPool pool = usePool(20, options -> switch (validation) {
            case "remote" -> options.validationDepth(ValidationDepth.REMOTE);
            case "query" -> options.validationQuery("select 1");
            default -> options;
        });
        List<Connection> all =
                await(Flux.range(0, 20).flatMap(i -> pool.create()).collectList());
        List<Connection> sessions =
                all.stream().map(it -> (Connection) ((Wrapped<?>) it).unwrap()).toList();
        await(Flux.fromIterable(all).flatMap(Connection::close).then());
        pg.terminateBackends();
        pg.await(
                "the driver to notice",
                () -> sessions.stream()
                        .noneMatch(session -> await(Mono.from(session.validate(ValidationDepth.LOCAL)))));

        await(Flux.range(0, 20)
                .concatMap(i -> i % 2 == 0 ? insert(i) : REQUIRED.run(insert(i)))
                .then());

        assertThat(ids()).hasSize(20);
    }

    @Test
    void aValidationThatAlwaysFailsIsReportedSoon() {
        AtomicInteger logins = new AtomicInteger();
        usePool(
                20,
                options -> options.postAllocate(connection -> {
                    logins.incrementAndGet();
                    return connection.close();
                }));

        assertThat(failureOf(read(db))).hasMessageContaining("validation failed");
        assertThat(logins).hasValueLessThanOrEqualTo(4);
    }

    @Test
    @Slow("it keeps a server down for five seconds")
    void theDefaultPolicyCarriesAThousandCallersThroughARestart() {
        int callers = 1_000;
        AtomicInteger attempts = new AtomicInteger();
        TransactionScope scope = REQUIRED.retry(RetryPolicy.onTransient());
        try (PostgresServer server = PostgresServer.builder().start();
                TestDatabase own = server.newDatabase()) {
            own.execute("create table t (id int primary key)");
            Database database = path.database(own.pool(10));
            await(read(database));
            server.stop();

            CompletableFuture<Long> done = Flux.range(0, callers)
                    .flatMap(id -> scope.run(insert(database, id).doFirst(attempts::incrementAndGet)), callers)
                    .count()
                    .toFuture();
            await(Mono.delay(Duration.ofSeconds(5)));
            int whileDown = attempts.get();
            server.start();

            assertThat(done).succeedsWithin(PATIENCE).isEqualTo((long) callers);
            assertThat(whileDown).isLessThan(callers * 3 / 2);
            assertThat(own.queryLong("select count(*) from t")).isEqualTo(callers);
            own.assertClean();
        }
    }
}
