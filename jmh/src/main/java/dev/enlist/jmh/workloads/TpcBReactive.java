package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.workloads.TpcB.Values;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import java.util.Map;
import java.util.Objects;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** TPC-B on R2DBC: by Enlist, by Spring and by hand. */
final class TpcBReactive {

    private static final TransactionScope SCOPE = TransactionScope.required();
    private static final String ACCOUNT = TpcB.numbered(TpcB.ACCOUNT);
    private static final String BALANCE = TpcB.numbered(TpcB.BALANCE);
    private static final String TELLER = TpcB.numbered(TpcB.TELLER);
    private static final String BRANCH = TpcB.numbered(TpcB.BRANCH);
    private static final String HISTORY = TpcB.numbered(TpcB.HISTORY);

    private TpcBReactive() {}

    private record Steps(
            Values values, Query account, Rows<Integer> balance, Query teller, Query branch, Query history) {

        static Steps of(Database db, int sequence) {
            Values v = Values.of(sequence);
            return new Steps(
                    v,
                    db.sql(TpcB.ACCOUNT).bind("delta", v.delta()).bind("aid", v.aid()),
                    db.sql(TpcB.BALANCE).bind("aid", v.aid()).mapTo(Integer.class),
                    db.sql(TpcB.TELLER).bind("delta", v.delta()).bind("tid", v.tid()),
                    db.sql(TpcB.BRANCH).bind("delta", v.delta()).bind("bid", v.bid()),
                    db.sql(TpcB.HISTORY).bind(v));
        }

        Mono<?> read() {
            return balance.one().doOnNext(amount -> TpcB.checkBalance(values, amount));
        }

        Mono<?> inTurn() {
            return account.update()
                    .then(read())
                    .then(teller.update())
                    .then(branch.update())
                    .then(history.update());
        }

        Mono<?> deferred() {
            return account.defer()
                    .then(read())
                    .then(teller.defer())
                    .then(branch.defer())
                    .then(history.defer());
        }

        Mono<?> batch(Database db) {
            return db.batch(account, balance, teller, branch, history)
                    .execute()
                    .doOnNext(results ->
                            TpcB.checkBalance(values, results.get(balance).get(0)));
        }
    }

    static void addTo(Map<String, Operation> all, Clients clients) {
        Database db = clients.enlist;
        all.put(Names.ENLIST, Operation.reactive(n -> SCOPE.run(Steps.of(db, n).inTurn())));
        all.put(
                Names.ENLIST_BATCH,
                Operation.reactive(n -> SCOPE.run(Steps.of(db, n).batch(db))));
        all.put(
                Names.ENLIST_DEFERRED,
                Operation.reactive(n -> SCOPE.run(Steps.of(db, n).deferred())));
        all.put(Names.ENLIST_ALONE, Operation.reactive(n -> Steps.of(db, n).batch(db)));
        all.put(
                Names.PORTABLE,
                Operation.reactive(n -> SCOPE.run(Steps.of(clients.portable, n).inTurn())));
        all.put(
                Names.SPRING,
                Operation.reactive(
                        n -> clients.springTransactions.transactional(spring(clients.spring, Values.of(n)))));
        all.put(
                Names.R2DBC,
                Operation.reactive(n -> Mono.usingWhen(
                        clients.r2dbc.create(), connection -> plain(connection, Values.of(n)), Connection::close)));
    }

    static Mono<Long> spring(DatabaseClient client, Values v) {
        return client.sql(TpcB.ACCOUNT)
                .bind("delta", v.delta())
                .bind("aid", v.aid())
                .fetch()
                .rowsUpdated()
                .then(client.sql(TpcB.BALANCE)
                        .bind("aid", v.aid())
                        .mapValue(Integer.class)
                        .one())
                .doOnNext(balance -> TpcB.checkBalance(v, balance))
                .then(client.sql(TpcB.TELLER)
                        .bind("delta", v.delta())
                        .bind("tid", v.tid())
                        .fetch()
                        .rowsUpdated())
                .then(client.sql(TpcB.BRANCH)
                        .bind("delta", v.delta())
                        .bind("bid", v.bid())
                        .fetch()
                        .rowsUpdated())
                .then(client.sql(TpcB.HISTORY)
                        .bind("tid", v.tid())
                        .bind("bid", v.bid())
                        .bind("aid", v.aid())
                        .bind("delta", v.delta())
                        .fetch()
                        .rowsUpdated());
    }

    private static Mono<Void> plain(Connection connection, Values v) {
        return Mono.from(connection.beginTransaction())
                .thenMany(execute(connection, ACCOUNT, v.delta(), v.aid()).flatMap(Result::getRowsUpdated))
                .thenMany(execute(connection, BALANCE, v.aid())
                        .flatMap(result -> result.map(row -> Objects.requireNonNull(row.get(0, Integer.class)))))
                .doOnNext(balance -> TpcB.checkBalance(v, balance))
                .thenMany(execute(connection, TELLER, v.delta(), v.tid()).flatMap(Result::getRowsUpdated))
                .thenMany(execute(connection, BRANCH, v.delta(), v.bid()).flatMap(Result::getRowsUpdated))
                .thenMany(execute(connection, HISTORY, v.tid(), v.bid(), v.aid(), v.delta())
                        .flatMap(Result::getRowsUpdated))
                .then(Mono.from(connection.commitTransaction()));
    }

    private static Flux<Result> execute(Connection connection, String sql, int... values) {
        Statement statement = connection.createStatement(sql);
        for (int i = 0; i < values.length; i++) {
            statement.bind(i, values[i]);
        }
        return Flux.from(statement.execute());
    }
}
