package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.tx.TransactionException;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Statement;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Other clients' streams outside any transaction, which fill the pool while their subscribers wait for it. */
class ClientStreamsTest extends WithOtherClients {

    private static final Duration STUCK = Duration.ofSeconds(30);

    private void poolOf(int size) {
        factory = path.clients(pg.pool(size));
    }

    private Mono<Integer> echo(int value) {
        return Client.SPRING.query(factory, "select " + value).single();
    }

    private static List<Integer> upTo(int last) {
        return IntStream.rangeClosed(1, last).boxed().toList();
    }

    private static Flux<Integer> read(Statement statement) {
        return Flux.defer(statement::execute).concatMap(result -> result.map(row -> row.get(0, Integer.class)));
    }

    private void assertBothFinish(Flux<Integer> rows, int count) {
        Mono<List<Integer>> echoed =
                rows.concatMap(id -> id % 20 == 1 ? echo(id) : Mono.just(id)).collectList();

        assertThat(await(Flux.merge(echoed, echoed).collectList().timeout(STUCK)))
                .containsExactly(upTo(count), upTo(count));
    }

    /** A few rows fit into the client's own buffer, and it keeps the connection all the same. */
    @ParameterizedTest
    @CsvSource({"SPRING, 600", "SPRING, 5", "R2DBC, 600", "JOOQ, 600"})
    void streamsThatFillThePoolStillGetAStatementPerRow(Client client, int count) {
        poolOf(2);

        assertBothFinish(client.query(factory, "select generate_series(1, " + count + ")"), count);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 50})
    void soDoThoseWithValuesAndAFetchSize(int fetchSize) {
        poolOf(2);
        Flux<Integer> rows = DatabaseClient.create(factory)
                .sql("select generate_series(1, :last)")
                .bind("last", 600)
                .filter(statement -> statement.fetchSize(fetchSize))
                .map(row -> row.get(0, Integer.class))
                .all();

        assertBothFinish(rows, 600);
    }

    @Test
    void andThoseThatTakeOnlyTheFirstResult() {
        poolOf(2);
        Flux<Integer> rows = Client.connected(
                factory,
                connection -> Mono.from(connection
                                .createStatement("select generate_series(1, 600)")
                                .execute())
                        .flatMapMany(result -> result.map(row -> row.get(0, Integer.class))));

        assertBothFinish(rows, 600);
    }

    @Test
    void aClientWhoseQueryMayHaveLeftSomethingIsNotMovedUnseen() {
        poolOf(1);
        pg.execute("create function same(n int) returns int return n");
        Function<Connection, Flux<Integer>> work = connection -> Flux.concat(
                read(connection.createStatement("select same(n) from generate_series(1, 3) n"))
                        .concatMap(this::echo),
                Flux.defer(() -> read(connection.createStatement("insert into t values (1) returning id"))));

        assertThat(failureOf(Client.connected(factory, work::apply).then().timeout(STUCK)))
                .isInstanceOf(IllegalStateException.class)
                .hasMessageContaining("transaction or a session");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aClientThatGivesUpItsNextConnectionDoesNotWaitForIt() {
        poolOf(1);
        Sinks.Empty<Void> over = Sinks.empty();
        Sinks.Empty<Void> taken = Sinks.empty();
        Mono<Void> hog = Client.connected(factory, connection -> over.asMono().doFirst(taken::tryEmitEmpty))
                .then();
        Function<Connection, Flux<Integer>> work = connection -> Flux.concat(
                read(connection.createStatement("select generate_series(1, 3)"))
                        .concatMap(id -> taken.asMono()
                                .doFirst(() -> {
                                    if (id == 1) {
                                        hog.subscribe();
                                    }
                                })
                                .thenReturn(id)),
                Flux.defer(() -> read(connection.createStatement("select 4"))).timeout(Duration.ofMillis(200)));

        Throwable failure =
                failureOf(Client.connected(factory, work::apply).then().timeout(STUCK, Mono.empty()));
        over.tryEmitEmpty();

        assertThat(failure).isInstanceOf(TimeoutException.class);
    }

    @Test
    void aClientThatGoesOnGetsAnotherConnectionAndKeepsIt() {
        poolOf(1);
        Function<Connection, Flux<Integer>> work = connection -> {
            Statement rows = connection.createStatement("select generate_series(1, $1)");
            return Flux.concat(
                    read(rows.bind(0, 3)).concatMap(this::echo),
                    Mono.from(connection.beginTransaction()).then(Mono.empty()),
                    Flux.defer(() -> read(connection.createStatement("set local enlist.mark = 7"))),
                    Flux.defer(() -> read(rows.bind(0, 2))),
                    Flux.defer(() -> read(connection.createStatement("select current_setting('enlist.mark')::int"))),
                    Mono.from(connection.commitTransaction()).then(Mono.empty()));
        };

        assertThat(await(Client.connected(factory, work::apply).collectList().timeout(STUCK)))
                .containsExactly(1, 2, 3, 1, 2, 7);
    }

    @Test
    @Slow("reads 101,000 rows under the leak detector")
    void aStreamThatIsTooLongToHoldFailsAndFreesItsConnection() {
        poolOf(1);
        Flux<Integer> rows = Client.SPRING.query(factory, "select generate_series(1, 101000)");

        assertThat(failureOf(rows.concatMap(id -> id == 1 ? echo(id) : Mono.just(id))
                        .then()
                        .timeout(STUCK)))
                .isInstanceOf(TransactionException.class)
                .hasMessageContaining("held in memory");
    }

    /** The waiter gives up long after a stream would have been read into memory. */
    @ParameterizedTest
    @CsvSource({"begin, rollback", "select 1, select 2", "select pg_advisory_lock(1), select pg_advisory_unlock_all()"})
    void aConnectionThatHoldsSomethingOfItsClientsIsNotTakenAway(String first, String last) {
        poolOf(1);
        Mono<Boolean> served = echo(1).hasElement().timeout(Duration.ofMillis(2_500), Mono.just(false));
        Function<Connection, Flux<Boolean>> work = connection -> {
            Function<String, Mono<Void>> run =
                    sql -> Flux.defer(() -> connection.createStatement(sql).execute())
                            .concatMap(result -> result.getRowsUpdated())
                            .then();
            return run.apply(first)
                    .thenMany(Flux.defer(() -> read(connection.createStatement("select generate_series(1, 3)"))))
                    .concatMap(id -> id == 2 ? served : Mono.empty())
                    .concatWith(run.apply(last).then(Mono.empty()));
        };

        assertThat(await(Client.connected(factory, work::apply).single())).isFalse();
    }
}
