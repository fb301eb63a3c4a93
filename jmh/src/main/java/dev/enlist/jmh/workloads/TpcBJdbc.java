package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.workloads.TpcB.Values;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Map;
import javax.sql.DataSource;

/** TPC-B on pgjdbc and HikariCP. */
final class TpcBJdbc {

    private static final String ACCOUNT = marked(TpcB.ACCOUNT);
    private static final String BALANCE = marked(TpcB.BALANCE);
    private static final String TELLER = marked(TpcB.TELLER);
    private static final String BRANCH = marked(TpcB.BRANCH);
    private static final String HISTORY = marked(TpcB.HISTORY);
    private static final String ALL = String.join("; ", ACCOUNT, BALANCE, TELLER, BRANCH, HISTORY);

    private TpcBJdbc() {}

    static String marked(String sql) {
        return sql.replaceAll(":\\w+", "?");
    }

    static void addTo(Map<String, Operation> all, Clients clients) {
        all.put(Names.JDBC, Operation.blocking(n -> inTurn(clients.jdbc, Values.of(n))));
        all.put(Names.JDBC_MULTI, Operation.blocking(n -> together(clients.jdbc, Values.of(n), false)));
        all.put(Names.JDBC_MULTI_ALONE, Operation.blocking(n -> together(clients.jdbc, Values.of(n), true)));
    }

    private static void inTurn(DataSource pool, Values v) throws SQLException {
        try (Connection connection = pool.getConnection()) {
            connection.setAutoCommit(false);
            update(connection, ACCOUNT, v.delta(), v.aid());
            try (PreparedStatement select = prepare(connection, BALANCE, v.aid())) {
                check(v, select.executeQuery());
            }
            update(connection, TELLER, v.delta(), v.tid());
            update(connection, BRANCH, v.delta(), v.bid());
            update(connection, HISTORY, v.tid(), v.bid(), v.aid(), v.delta());
            connection.commit();
        }
    }

    private static void together(DataSource pool, Values v, boolean autoCommit) throws SQLException {
        int[] values = {
            v.delta(), v.aid(), v.aid(), v.delta(), v.tid(), v.delta(), v.bid(), v.tid(), v.bid(), v.aid(), v.delta()
        };
        try (Connection connection = pool.getConnection()) {
            connection.setAutoCommit(autoCommit);
            try (PreparedStatement statement = prepare(connection, ALL, values)) {
                statement.execute();
                statement.getMoreResults();
                check(v, statement.getResultSet());
            }
            if (!autoCommit) {
                connection.commit();
            }
        }
    }

    private static void check(Values v, ResultSet rows) throws SQLException {
        TpcB.checkBalance(v, rows.next() ? rows.getInt(1) : 0);
    }

    private static void update(Connection connection, String sql, int... values) throws SQLException {
        try (PreparedStatement statement = prepare(connection, sql, values)) {
            statement.executeUpdate();
        }
    }

    private static PreparedStatement prepare(Connection connection, String sql, int... values) throws SQLException {
        PreparedStatement statement = connection.prepareStatement(sql);
        for (int i = 0; i < values.length; i++) {
            statement.setInt(i + 1, values[i]);
        }
        return statement;
    }
}
