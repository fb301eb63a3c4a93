package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Result;
import java.time.Duration;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Other clients in a session. */
@NeedsOwnSession("a session is one of the server's")
class ClientSessionTest extends WithOtherClients {

    private static final TransactionScope SESSION = TransactionScope.session();
    private static final String PID = "select pg_backend_pid()";

    private <T> Flux<T> inSession(Function<Connection, Publisher<T>> work) {
        return SESSION.run(Client.connected(factory, work));
    }

    private static Flux<String> show(Connection connection, String setting) {
        return Flux.from(connection.createStatement("show " + setting).execute())
                .flatMap(result -> result.map(row -> row.get(0, String.class)));
    }

    @ParameterizedTest
    @EnumSource
    void statementsLandOnItsConnection(Client client) {
        Flux<Integer> pid = client.query(factory.requireTransaction(), PID);
        Flux<Integer> work = Flux.merge(db.sql(PID).mapTo(Integer.class).one(), pid, pid, REQUIRED.run(pid));

        assertThat(await(SESSION.run(work).distinct().count())).isOne();
    }

    @Test
    void addedSetsCommitOneByOneAsOnTheDriver() {
        failureOf(inSession(it -> Flux.from(it.createStatement("insert into t values ($1)")
                        .bind(0, 1)
                        .add()
                        .bind(0, 1)
                        .execute())
                .concatMap(Result::getRowsUpdated)));

        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @EnumSource
    void aStatementMayRunForEachRow(Client client) {
        Flux<Long> work = client.query(factory, "select generate_series(1, 1000)")
                .concatMap(row -> row % 100 == 1 ? client.insert(factory, row) : Mono.empty());

        failureOf(SESSION.run(work.then(Mono.error(new IllegalStateException("boom")))));

        assertThat(ids()).hasSize(10);
    }

    @ParameterizedTest
    @EnumSource
    void theClientsOwnTransactionsWorkOnItsConnection(Client client) {
        Mono<Void> work = db.sql("create temporary table t (id int)")
                .update()
                .then(client.insertInOwnTransaction(factory, 1, Mono.empty()))
                .then(client.insertInOwnTransaction(factory, 2, Mono.error(new IllegalStateException("boom")))
                        .onErrorComplete())
                .then(client.insert(factory, 3))
                .then();

        assertThat(await(SESSION.run(work.then(
                        db.sql("select id from t").mapTo(Integer.class).list()))))
                .containsExactly(1, 3);
        assertThat(ids()).isEmpty();
    }

    @Test
    void withoutAutoCommitOnlyWhatIsCommittedStays() {
        await(inSession(connection -> Flux.concat(
                        connection.setAutoCommit(false),
                        Client.insertOn(connection, 1).then(),
                        connection.commitTransaction(),
                        Client.insertOn(connection, 2).then()))
                .then());

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aHandlesOptionsTakeEffect() {
        Flux<String> shown = inSession(connection -> Flux.concat(
                        connection.setStatementTimeout(Duration.ofSeconds(7)),
                        connection.setTransactionIsolationLevel(IsolationLevel.SERIALIZABLE),
                        connection.beginTransaction())
                .thenMany(
                        Flux.concat(show(connection, "statement_timeout"), show(connection, "transaction_isolation"))));

        assertThat(await(shown.collectList())).containsExactly("7s", "serializable");
    }

    @Test
    void aTransactionInSqlIsRefused() {
        assertThat(failureOf(inSession(connection ->
                        Flux.from(connection.createStatement("begin").execute()).flatMap(Result::getRowsUpdated))))
                .isInstanceOf(ScopeViolationException.class);
    }

    @Test
    void aHandleServesNoOtherScopeAndDoesNotOutliveTheSession() {
        for (TransactionScope other : new TransactionScope[] {REQUIRED, TransactionScope.suppress()}) {
            assertThat(failureOf(inSession(connection -> other.run(Client.insertOn(connection, 1)))))
                    .isInstanceOf(ScopeViolationException.class);
        }
        Connection kept = await(SESSION.run(factory.create()));

        assertThat(failureOf(Client.insertOn(kept, 1))).isInstanceOf(TransactionEndedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aBeginWithoutAutoCommitIsEndedByOneCommit() {
        Function<Connection, Publisher<Void>> work = connection -> Flux.concat(
                connection.setAutoCommit(false),
                Client.insertOn(connection, 1).then(),
                connection.beginTransaction(),
                Client.insertOn(connection, 2).then(),
                connection.commitTransaction());

        await(inSession(work).then());
        assertThat(ids()).containsExactly(1, 2);

        pg.execute("delete from t");
        await(enlisted(work).then());
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aStatementThatIsCancelledWhileItWaitsIsNotSent() {
        Mono<Long> work = Mono.deferContextual(session -> REQUIRED.run(insert(1)
                .doOnNext(rows -> Client.R2DBC
                        .insert(factory, 2)
                        .contextWrite(session)
                        .subscribe()
                        .dispose())));

        await(SESSION.run(work.then(insert(3))));

        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void oneThatIsCancelledAfterItsFirstResultRunsToItsEnd() {
        Flux<Integer> rows = inSession(connection -> Mono.from(connection
                        .createStatement("select generate_series(1, 2000)")
                        .execute())
                .flatMapMany(result -> result.map(row -> row.get(0, Integer.class))));

        assertThat(await(rows.count())).isEqualTo(2_000);
    }

    @Test
    @Slow("the transaction must be idle for five seconds")
    void workThatAPausedResultWaitsForIsRefused() {
        Flux<Long> forEachRow = REQUIRED.noTimeout().stream(
                        Client.R2DBC.query(factory, "select generate_series(1, 100000)"))
                .concatMap(this::insert);

        assertThat(failureOf(SESSION.timeout(Duration.ofSeconds(12)).run(forEachRow)))
                .isInstanceOf(ScopeViolationException.class);
    }
}
