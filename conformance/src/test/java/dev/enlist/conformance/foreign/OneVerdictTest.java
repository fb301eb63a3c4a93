package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Result;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A text gets the same verdict, and has the same effect on what Enlist knows, by whichever entrance it comes. */
class OneVerdictTest extends WithOtherClients {

    private static final TransactionScope STRICT = REQUIRED.readOnly().isolation(IsolationLevel.SERIALIZABLE);

    private Map<String, Function<String, Publisher<?>>> entrances() {
        return Map.of(
                "update", sql -> db.sql(sql).update(),
                "defer", sql -> db.sql(sql).defer(),
                "results", sql -> db.sql(sql).results(),
                "batch", sql -> db.batch(db.sql("select 1"), db.sql(sql)).execute(),
                "DatabaseClient", sql -> DatabaseClient.create(factory).sql(sql).then(),
                "jOOQ", sql -> Client.JOOQ.query(factory, sql).then(),
                "a statement",
                        sql -> Client.connected(
                                factory,
                                connection -> Flux.from(
                                                connection.createStatement(sql).execute())
                                        .flatMap(Result::getRowsUpdated)),
                "a driver's batch",
                        sql -> Client.connected(
                                factory,
                                connection -> Flux.from(connection
                                                .createBatch()
                                                .add("select 1")
                                                .add(sql)
                                                .execute())
                                        .flatMap(Result::getRowsUpdated)));
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", textBlock = """
            reset transaction_read_only => true
            RESET /* all */ transaction_isolation => true
            set transaction_read_only = off => true
            set local "transaction_isolation" to default => true
            set transaction read write => true
            reset transaction isolation level => true
            select length(set_config('transaction_read_only', 'off', true)) => true
            do $$ begin reset transaction_read_only; end $$ => true
            set client_encoding = 'LATIN1' => true
            commit => true
            savepoint mine => true
            copy t from stdin => true
            copy (select 1) to stdout => true
            set transaction read only => false
            set transaction isolation level serializable => false
            set local work_mem = '5MB' => false
            select length('reset transaction_read_only') => false
            select 1 /* set transaction read write */ => false
            """)
    void aTextIsRefusedAtEveryEntranceOrAtNone(String sql, boolean refused) {
        entrances().forEach((name, entrance) -> {
            Mono<Boolean> verdict = STRICT.run(Flux.from(entrance.apply(sql)).then(Mono.just(false)))
                    .onErrorReturn(OneVerdictTest::isRefusal, true);
            assertThat(await(verdict)).as(name).isEqualTo(refused);
        });
    }

    private static boolean isRefusal(Throwable failure) {
        return Stream.of(failure, failure.getCause())
                .anyMatch(it -> it instanceof ScopeViolationException || it instanceof IllegalArgumentException);
    }

    @Test
    void aStatementThatStrengthensTheTransactionTakesEffect() {
        Mono<String> modes = db.sql(
                        "select current_setting('transaction_isolation') || current_setting('transaction_read_only')")
                .mapTo(String.class)
                .one();
        Mono<Void> stricter = DatabaseClient.create(factory)
                .sql("set transaction isolation level repeatable read, read only")
                .then();

        assertThat(await(REQUIRED.run(stricter.then(modes)))).isEqualTo("repeatable readon");
        assertThat(await(REQUIRED.run(modes))).isEqualTo("read committedoff");
    }

    @Test
    void aBoundValueIsJudgedInEachOfItsSets() {
        Flux<Long> weakening = Client.connected(
                factory,
                connection -> Flux.from(connection
                                .createStatement("select set_config($1, 'off', true)")
                                .bind(0, "transaction_read_only")
                                .add()
                                .bind(0, "enable_seqscan")
                                .execute())
                        .flatMap(Result::getRowsUpdated));

        assertThat(failureOf(STRICT.run(weakening))).isInstanceOf(ScopeViolationException.class);
    }

    @ParameterizedTest
    @ValueSource(strings = {"%s", "do $$ begin %s; end $$"})
    void aChangeOfTypeIsFollowedAtOnce(String form) {
        pg.execute(
                "do $$ begin perform pg_advisory_xact_lock(7); create extension if not exists citext schema pg_catalog; end $$",
                "create table u as select 'ann' as email");
        Mono<Long> found =
                db.sql("select from u where email = :e").bind("e", "ANN").update();

        entrances().forEach((name, entrance) -> {
            for (TransactionScope scope : new TransactionScope[] {REQUIRED, TransactionScope.suppress()}) {
                await(db.sql("alter table u alter email type text").update());
                assertThat(await(found.repeat(2).last())).isZero();

                await(scope.run(Flux.from(entrance.apply(form.formatted("alter table u alter email type citext")))
                        .then()));

                assertThat(await(found)).as(name).isOne();
            }
        });
    }

    @Test
    void aChangeOfColumnsFailsNoLaterTransaction() {
        pg.execute("create table u as select 1 as id");
        Database pipelined = Database.of(pg.pool(1));
        Mono<Integer> columns = REQUIRED.run(pipelined
                .sql("select from t")
                .update()
                .then(pipelined
                        .sql("select * from u")
                        .map(row -> row.getMetadata().getColumnMetadatas().size())
                        .one()));
        AtomicInteger expected = new AtomicInteger(1);
        entrances().forEach((name, entrance) -> {
            assertThat(await(columns)).isEqualTo(expected.get());

            await(REQUIRED.run(Flux.from(entrance.apply("alter table u add c" + expected.incrementAndGet() + " int"))
                    .then()));

            assertThat(await(columns)).as(name).isEqualTo(expected.get());
        });
    }

    @Test
    void aClientsCommitFailsAfterAFailureThatItHasSwallowed() {
        Mono<Throwable> commit = Client.connected(
                        factory,
                        connection -> Mono.from(connection.beginTransaction())
                                .then(Client.insertOn(connection, 1))
                                .then(Client.insertOn(connection, 1).onErrorComplete())
                                .then(Mono.from(connection.commitTransaction()))
                                .then(Mono.<Throwable>empty())
                                .onErrorResume(Mono::just))
                .next();
        Throwable[] seen = new Throwable[1];

        failureOf(REQUIRED.run(commit.doOnNext(failure -> seen[0] = failure)));

        assertThat(seen[0]).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(seen[0])).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }
}
