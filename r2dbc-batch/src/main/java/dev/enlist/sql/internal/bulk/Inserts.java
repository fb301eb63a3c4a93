package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.Star;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Rows that are written by multi-row inserts.
 *
 * @param head the statement up to its first row
 * @param values the values of all the rows, row by row
 * @param rowsInOne the most rows of one insert
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record Inserts(
        DatabaseConfig config,
        String head,
        Origin origin,
        @Nullable Object[] values,
        int width,
        int rowsInOne) {

    int rows() {
        return values.length / width;
    }

    /**
     * Writes the rows from one index up to another, as one command.
     *
     * @param place describes the failed insert with the given index, or gives null
     */
    Mono<Long> write(int from, int to, IntFunction<@Nullable String> place) {
        List<BoundSql> statements = new ArrayList<>();
        String full = null;
        for (int first = from; first < to; first += rowsInOne) {
            int count = Math.min(rowsInOne, to - first);
            String sql = count == rowsInOne && full != null ? full : text(count);
            full = sql;
            statements.add(new BoundSql(
                    sql, Arrays.copyOfRange(values, first * width, (first + count) * width), null, Star.NONE, origin));
        }
        return config.run(sink -> new CountCommand(config, statements, sink).describedAs(head + "...", place));
    }

    private String text(int count) {
        StringBuilder sql = new StringBuilder(head);
        for (int i = 0; i < count * width; i++) {
            sql.append(i % width > 0 ? ", " : i > 0 ? "), (" : "(")
                    .append(config.syntax().marker(i + 1));
        }
        return sql.append(')').toString();
    }
}
