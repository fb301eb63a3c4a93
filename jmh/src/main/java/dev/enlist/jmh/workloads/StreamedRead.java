package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.tx.TransactionScope;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.Map;

/** Reads rows one by one from a cursor, in a transaction. */
public final class StreamedRead implements Workload {

    private static final String SQL = "select id, name, quantity, created from items order by id";
    private static final int ROWS = 1_000;
    private static final TransactionScope SCOPE = TransactionScope.required();

    /** Without a fetch size, JDBC would hold the whole result in memory. */
    private static final int FETCH_SIZE = 500;

    @Override
    public int mostWarmUps(boolean first) {
        return 10;
    }

    @Override
    public void install(Testbed database) {
        Reads.all(ROWS).install(database);
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(
                Names.ENLIST,
                Operation.reactive(n -> SCOPE.run(clients.enlist.sql(SQL).mapTo(Item.class).stream()
                                .reduce(0, StreamedRead::count))
                        .doOnNext(StreamedRead::expectAll)));
        all.put(Names.JDBC, Operation.blocking(n -> {
            try (Connection connection = clients.jdbc.getConnection()) {
                connection.setAutoCommit(false);
                expectAll(read(connection));
                connection.commit();
            }
        }));
        return all;
    }

    private static int read(Connection connection) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(SQL)) {
            statement.setFetchSize(FETCH_SIZE);
            try (ResultSet rows = statement.executeQuery()) {
                int seen = 0;
                while (rows.next()) {
                    seen = count(seen, Item.fromJdbc(rows));
                }
                return seen;
            }
        }
    }

    private static int count(int seen, Item next) {
        next.check(seen);
        return seen + 1;
    }

    private static void expectAll(int seen) {
        Workload.expect("the number of rows", ROWS, seen);
    }
}
