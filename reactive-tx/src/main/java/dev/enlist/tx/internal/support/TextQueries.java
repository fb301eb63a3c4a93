package dev.enlist.tx.internal.support;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Statement;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Enlist's own statements, by plain R2DBC calls. Their parameters and columns are all text, and NULL is read as an
 * empty string.
 */
public final class TextQueries {

    private TextQueries() {}

    public static Mono<List<List<String>>> rows(Connection connection, String sql, String... values) {
        return Flux.defer(() -> {
                    Statement statement = connection.createStatement(sql);
                    for (int i = 0; i < values.length; i++) {
                        statement.bind(i, values[i]);
                    }
                    return Flux.from(statement.execute());
                })
                .concatMap(result -> result.map((row, columns) -> IntStream.range(
                                0, columns.getColumnMetadatas().size())
                        .mapToObj(i -> Objects.requireNonNullElse(row.get(i, String.class), ""))
                        .toList()))
                .collectList();
    }

    /** The first row, or nothing. */
    public static Mono<List<String>> row(Connection connection, String sql, String... values) {
        return rows(connection, sql, values).mapNotNull(rows -> rows.isEmpty() ? null : rows.get(0));
    }

    /** The first column of the first row; nothing if that is empty, or there is no row. */
    public static Mono<String> value(Connection connection, String sql, String... values) {
        return row(connection, sql, values).map(row -> row.get(0)).filter(text -> !text.isEmpty());
    }

    public static Mono<Void> run(Connection connection, String sql, String... values) {
        return rows(connection, sql, values).then();
    }
}
