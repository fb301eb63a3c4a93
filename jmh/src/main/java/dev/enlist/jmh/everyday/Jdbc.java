package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Operation;
import java.io.IOException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Types;
import java.util.ArrayList;
import java.util.List;
import javax.sql.DataSource;

/** Plain JDBC on a borrowed connection, with rows mapped by hand. */
record Jdbc(Connection connection) {

    interface Work {
        void run(Jdbc jdbc, int sequence) throws SQLException, IOException;
    }

    interface Mapper<T> {
        T map(ResultSet row) throws SQLException;
    }

    static Operation operation(DataSource pool, Work work) {
        return Operation.blocking(n -> {
            try (Connection connection = pool.getConnection()) {
                work.run(new Jdbc(connection), n);
            }
        });
    }

    /** The statement with {@code ?} in place of its names. */
    static String marked(String sql) {
        return sql.replaceAll(":\\w+", "?");
    }

    <T> List<T> list(String sql, Mapper<T> mapper, Object... values) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            bind(statement, values);
            try (ResultSet rows = statement.executeQuery()) {
                List<T> all = new ArrayList<>();
                while (rows.next()) {
                    all.add(mapper.map(rows));
                }
                return all;
            }
        }
    }

    int update(String sql, Object... values) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            bind(statement, values);
            return statement.executeUpdate();
        }
    }

    /** Runs a text of several statements that return no rows, and gives the count of the last. */
    int lastCount(String sql, Object... values) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            bind(statement, values);
            statement.execute();
            int last = -1;
            for (int count = statement.getUpdateCount(); count >= 0; count = statement.getUpdateCount()) {
                last = count;
                statement.getMoreResults();
            }
            return last;
        }
    }

    private static void bind(PreparedStatement statement, Object... values) throws SQLException {
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof Enum<?> constant) {
                statement.setObject(i + 1, constant.name(), Types.OTHER);
            } else {
                statement.setObject(i + 1, values[i]);
            }
        }
    }
}
