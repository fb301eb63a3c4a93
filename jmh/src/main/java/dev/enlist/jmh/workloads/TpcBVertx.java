package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.workloads.TpcB.Values;
import io.vertx.core.Future;
import io.vertx.sqlclient.SqlConnection;
import io.vertx.sqlclient.Tuple;
import java.util.Map;

/** TPC-B on Vert.x's PostgreSQL client. */
final class TpcBVertx {

    private static final String ACCOUNT = TpcB.numbered(TpcB.ACCOUNT);
    private static final String BALANCE = TpcB.numbered(TpcB.BALANCE);
    private static final String TELLER = TpcB.numbered(TpcB.TELLER);
    private static final String BRANCH = TpcB.numbered(TpcB.BRANCH);
    private static final String HISTORY = TpcB.numbered(TpcB.HISTORY);

    private TpcBVertx() {}

    static void addTo(Map<String, Operation> all, Clients clients) {
        all.put(Names.VERTX, clients.vertx(n -> clients.vertxPool.withTransaction(it -> inTurn(it, Values.of(n)))));
        all.put(
                Names.VERTX_PIPELINED,
                clients.vertx(n -> clients.vertxPool.withTransaction(it -> together(it, Values.of(n)))));
        // Outside Vert.x's transaction API, which waits for BEGIN and for the last answer.
        all.put(
                Names.VERTX_ONE_FLIGHT,
                clients.vertx(n -> clients.vertxPool.withConnection(it -> Future.all(
                        it.query("BEGIN").execute(),
                        together(it, Values.of(n)),
                        it.query("COMMIT").execute()))));
    }

    private static Future<?> inTurn(SqlConnection connection, Values v) {
        return run(connection, ACCOUNT, Tuple.of(v.delta(), v.aid()))
                .compose(done -> read(connection, v))
                .compose(done -> run(connection, TELLER, Tuple.of(v.delta(), v.tid())))
                .compose(done -> run(connection, BRANCH, Tuple.of(v.delta(), v.bid())))
                .compose(done -> run(connection, HISTORY, Tuple.of(v.tid(), v.bid(), v.aid(), v.delta())));
    }

    private static Future<?> together(SqlConnection connection, Values v) {
        return Future.all(
                run(connection, ACCOUNT, Tuple.of(v.delta(), v.aid())),
                read(connection, v),
                run(connection, TELLER, Tuple.of(v.delta(), v.tid())),
                run(connection, BRANCH, Tuple.of(v.delta(), v.bid())),
                run(connection, HISTORY, Tuple.of(v.tid(), v.bid(), v.aid(), v.delta())));
    }

    private static Future<?> read(SqlConnection connection, Values v) {
        return connection.preparedQuery(BALANCE).execute(Tuple.of(v.aid())).map(rows -> {
            TpcB.checkBalance(v, rows.iterator().next().getInteger(0));
            return rows;
        });
    }

    private static Future<?> run(SqlConnection connection, String sql, Tuple values) {
        return connection.preparedQuery(sql).execute(values);
    }
}
