package dev.enlist.conformance.reads;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.source.StatementTracer;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.io.ByteArrayInputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

class SharedReadsTest extends WithSharedReads {

    @Test
    void concurrentReadsShareARoundTripAndEachGetsItsOwnRow() {
        untilShared(this::byKey);

        assertThat(together(Flux.range(1, ROWS).flatMapSequential(this::byKey, ROWS)))
                .isEqualTo(IntStream.rangeClosed(1, ROWS).boxed().toList());
    }

    @Test
    void aReadSeesWhatWasCommittedBeforeItWasSubscribed() {
        untilShared(this::byKey);
        Flux<Boolean> seen = Flux.range(1, 200)
                .flatMap(
                        id -> db.sql("update t set n = -id where id = :id")
                                .bind("id", id)
                                .update()
                                .then(byKey(id))
                                .map(n -> n == -id),
                        16);

        assertThat(together(seen)).hasSize(200).containsOnly(true);
    }

    @Test
    void aFarNetworkDoesNotMakeAQuickTextPassForSlow() {
        pg.relay().delay(Duration.ofMillis(20));
        untilShared(this::byKey);

        assertThat(together(Flux.range(1, 64).flatMapSequential(this::byKey)))
                .hasSize(64)
                .isSorted();
    }

    @Test
    void norDoesATextThatIsAlwaysSlowPassForAFarNetwork() {
        pg.execute("create view always as select 1 as n from pg_sleep(0.03)");
        Mono<Integer> read =
                reads.sql("select n from always").mapTo(Integer.class).one();
        together(read.repeat(9));
        pg.relay().resetRoundTrips();

        together(Flux.range(0, 16).flatMap(n -> read));

        assertThat(pg.relay().roundTrips()).isGreaterThan(16);
    }

    @Test
    void aReadThatIsSentAgainIsTracedOnceWithItsOwnRows() {
        List<Long> counts = new CopyOnWriteArrayList<>();
        StatementTracer tracer = (transaction, source, command, context) -> failure -> counts.add(command.rowCount());
        reads = reads.listener(tracer);
        untilShared(this::byKey);
        counts.clear();

        together(Flux.just(0, 1, 2).flatMap(id -> byKey(id).onErrorComplete()));

        assertThat(counts).containsExactlyInAnyOrder(0L, 1L, 1L);
    }

    @Test
    void anErrorStaysWithItsRead() {
        untilShared(this::byKey);
        Flux<String> outcomes = Flux.just(1, 0, 2, 0, 3)
                .flatMapSequential(id -> byKey(id)
                        .map(String::valueOf)
                        .onErrorResume(failure ->
                                Mono.just(SqlFailure.of(failure).orElseThrow().sqlState())));

        assertThat(together(outcomes)).containsExactly("1", "22012", "2", "22012", "3");
    }

    @Test
    void aFailedMapperStaysWithItsRead() {
        IntFunction<Mono<?>> mapped = id -> reads.sql("select n from t where id = :id")
                .bind("id", id)
                .map(row -> 12 / (row.get(0, Integer.class) - 2))
                .one();
        untilShared(mapped);

        assertThat(together(Flux.just(1, 2, 3)
                        .flatMapSequential(
                                id -> mapped.apply(id).map(String::valueOf).onErrorReturn("failed"))))
                .containsExactly("-12", "failed", "12");
    }

    /** Its statement would otherwise get a cancel request after 100 ms. */
    @Test
    void aFlightThatAllItsReadsHaveLeftIsEndedByItsOwnTimeout() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from slow where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
        untilShared(read);
        String running =
                "select count(*) from pg_stat_activity where query like 'select n from slow%' and state = 'active'";

        together(Flux.just(12, 14).flatMap(id -> read.apply(id).timeout(Duration.ofMillis(10), Mono.empty())));

        pg.await(
                "the statement to have run on",
                () -> pg.queryLong(running + " and now() - query_start > '250 ms'") == 1);
        pg.await("it to end", () -> pg.queryLong(running) == 0);
    }

    @Test
    void aWrapperThatGoesByTheContextIsNeverPassedOver() {
        ConnectionFactory pool = pg.relayedPool(2);
        class PerTenant implements ConnectionFactory, Wrapped<ConnectionFactory> {
            @Override
            public Mono<Connection> create() {
                return Mono.deferContextual(context -> context.hasKey("tenant")
                        ? Mono.from(pool.create())
                        : Mono.error(new IllegalStateException("no tenant")));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pool.getMetadata();
            }

            @Override
            public ConnectionFactory unwrap() {
                return pool;
            }
        }
        Mono<Integer> read = Database.of(new PerTenant())
                .sharedReads()
                .sql("select 1")
                .mapTo(Integer.class)
                .one();
        pg.relay().resetRoundTrips();

        assertThat(together(Flux.range(0, 200).flatMap(n -> read, 8).contextWrite(Context.of("tenant", "a"))))
                .hasSize(200);
        assertThat(pg.relay().roundTrips()).isGreaterThan(200);
    }

    @Test
    void aValueThatCanBeReadOnlyOnceSurvivesACompanionsError() {
        IntFunction<Mono<?>> read = id -> reads.sql("select cast(:doc as text), 1 / :id")
                .bind("id", id)
                .bind("doc", Json.of(new ByteArrayInputStream("[1]".getBytes(StandardCharsets.UTF_8))))
                .map(row -> row.get(0, String.class))
                .one();
        together(Flux.range(1, 50).concatMap(read::apply));

        assertThat(together(Flux.just(0, 1, 2)
                        .flatMap(id -> read.apply(id).map(String::valueOf).onErrorComplete(failure -> id == 0))))
                .containsExactly("[1]", "[1]");
    }

    @Test
    void theCompanionsOfASlowReadAreAnsweredWhileItRunsAndItsTextIsNoLongerShared() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from slow where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
        untilShared(read);

        assertThat(together(Flux.just(11, 12, 13, 15, 16).flatMap(read::apply)))
                .hasSize(5)
                .last()
                .isEqualTo(13);

        pg.relay().resetRoundTrips();
        together(Flux.range(100, 32).flatMap(read::apply));
        assertThat(pg.relay().roundTrips()).isGreaterThan(32);
    }

    @Test
    void aTextThatHasBeenLargeIsNoLongerShared() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from t where id = :id or :id = 0")
                .bind("id", id)
                .mapTo(Integer.class)
                .list();
        untilShared(read);
        together(read.apply(0).flux());

        pg.relay().resetRoundTrips();
        together(Flux.range(100, 32).flatMap(read::apply));
        assertThat(pg.relay().roundTrips()).isGreaterThan(32);
    }

    @Test
    void whatCouldAffectACompanionOrBypassAWrapperRunsAlone() {
        Database wrapped = Database.of(
                        ProxyConnectionFactory.builder(pg.relayedPool(2)).build())
                .sharedReads();

        for (var query : List.of(reads.sql("select set_config('a.b', 'c', true)"), wrapped.sql("select 'c'"))) {
            pg.relay().resetRoundTrips();
            assertThat(together(Flux.range(0, 200)
                            .flatMap(n -> query.mapTo(String.class).one(), 8)))
                    .hasSize(200)
                    .containsOnly("c");
            assertThat(pg.relay().roundTrips()).isGreaterThan(200);
        }
    }

    @Test
    void aSettingThatOneReadChangesReachesNoOther() {
        pg.execute(
                "create function count(tenant text) returns text language sql as $$ select set_config('app.tenant', tenant, true) $$",
                "create view becoming as select set_config('app.tenant', 'by a view', true)",
                "create view tenant as select coalesce(current_setting('app.tenant', true), '') as name");
        Mono<String> seen =
                reads.sql("select name from tenant").mapTo(String.class).one();

        for (String changing : List.of("select " + pg.schema() + ".count('by a function')", "select * from becoming")) {
            Mono<String> change = reads.sql(changing).mapTo(String.class).one().thenReturn("");
            untilShared(id -> id % 2 == 0 ? change : seen);

            assertThat(together(Flux.range(0, 32).flatMap(id -> id % 2 == 0 ? change : seen)))
                    .hasSize(32)
                    .containsOnly("");
        }
    }

    @Test
    void theLimitIsTheWholeFlights() {
        pg.execute(
                "create view pausing as select id, (select 1 from pg_sleep(case when id < 50 then 0.3 else 0 end)) as n from t");
        IntFunction<Mono<?>> read = id -> reads.sql("select n from pausing where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
        untilShared(read);
        String running =
                "select count(*) from pg_stat_activity where query like 'select n from pausing%' and state = 'active'";

        together(Flux.range(1, 48).flatMap(id -> read.apply(id).timeout(Duration.ofMillis(10), Mono.empty())));

        // A migration that waits for one of its locks looks for a deadlock after a second.
        pg.await("the flights to end", () -> {
            assertThat(pg.queryLong(running + " and clock_timestamp() - xact_start > '1 s'"))
                    .isZero();
            return pg.queryLong(running) == 0;
        });
    }

    /** Every caller gets its own row or its own error, under cancels, cuts, overdue flights and changes of the table. */
    @ParameterizedTest
    @ValueSource(ints = {12, 64})
    void soak(int atOnce) {
        pg.execute("drop view slow");
        untilShared(this::byKey);
        Random random = new Random(1);
        Database other = Database.of(pg.pool(1));
        AtomicInteger answered = new AtomicInteger();
        Flux<?> callers = Flux.range(0, Integer.getInteger("soak.reads", 10_000))
                .flatMap(
                        n -> {
                            int id = random.nextInt(50) == 0 ? 0 : 1 + random.nextInt(ROWS);
                            Mono<?> trouble = switch (n % 2_000) {
                                case 700 -> Mono.fromRunnable(pg.relay()::cut).subscribeOn(Schedulers.boundedElastic());
                                case 1_200 ->
                                    other.sql("do $$ begin lock table t; perform pg_sleep(0.06); end $$")
                                            .update();
                                case 1_700 ->
                                    other.sql("alter table t alter n type " + (n % 4_000 < 2_000 ? "bigint" : "int"))
                                            .update();
                                default -> Mono.empty();
                            };
                            Mono<Integer> read = byKey(id)
                                    .doOnSuccess(row -> assertThat(row).isEqualTo(id))
                                    .doOnNext(row -> answered.incrementAndGet())
                                    .onErrorComplete(failure -> isItsOwn(failure, id));
                            return trouble.then(
                                    random.nextInt(20) == 0
                                            ? read.timeout(Duration.ofNanos(random.nextInt(2_000_000)), Mono.empty())
                                            : read);
                        },
                        atOnce);

        callers.blockLast(PATIENCE);

        assertThat(answered.get()).isGreaterThan(8_000);
    }

    private static boolean isItsOwn(Throwable failure, int id) {
        return SqlFailure.of(failure)
                .filter(it -> it.kind() == SqlFailure.Kind.CONNECTION_FAILURE
                        || (id == 0 && it.sqlState().equals("22012")))
                .isPresent();
    }
}
